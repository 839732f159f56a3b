#include "durable/suite.h"

#include "durable/durable.h"

#include <stdio.h>
#include <time.h>

const tested_engine *engine;
char store_name[32];

void next_name(void) {
    static unsigned count;
    (void)snprintf(store_name, sizeof store_name, "store%u", ++count);
}

state_store *open_fresh(const char *initial, state_open_options options) {
    next_name();
    state_store *s;
    assert_ok(engine->open(store_name, json(initial), &options, &s));
    return s;
}

state_store *open_again(state_open_options options) {
    state_store *s;
    options.flags |= STATE_OPEN_EXISTING;
    assert_ok(engine->open(store_name, state_missing(), &options, &s));
    return s;
}

size_t scaled(size_t count) {
    return MAX(count * engine->effort / 100, 1);
}

state_status increment(state_draft root, void *ctx) {
    (void)ctx;
    return state_draft_set(root, "/n", state_int(state_as_int(state_draft_get(root, "/n")) + 1));
}

int64_t int_at(state_store *s, const char *path) {
    state_value root;
    state_snapshot(s, &root);
    const int64_t found = state_as_int(state_get(root, path));
    state_release(root);
    return found;
}

const char *text_of_store(state_store *s) {
    char *text;
    state_value kept;
    assert_ok(state_print(snapshot_of(s), 0, &text, NULL));
    assert_ok(state_freeze(STATE_ARRAY(state_string(text)), &kept));
    state_free_text(text);
    return state_as_string(state_at(keep(kept), 0));
}

static void pause_briefly(int tries) {
    assert_in_range(tries, 0, 120000);
    (void)nanosleep(&(struct timespec){.tv_nsec = 500000}, NULL);
}

void await_version(state_store *s, uint64_t version) {
    for (int tries = 0; state_version(s) < version; tries++)
        pause_briefly(tries);
}

void await_checkpoint(state_store *s) {
    const checkpointer *c = &durable_from(s->backing)->checkpointer;
    for (int tries = 0; c->worker.started && !atomic_load(&c->done); tries++)
        pause_briefly(tries);
}
