#include "etcd/history.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_CALLS = 20000, MAX_VERSIONS = WRITERS * MAX_CALLS, NAME_SIZE = 16 };

typedef struct {
    char name[NAME_SIZE];
    state_status status;
    size_t began, ended; /* by the history's clock */
    size_t saw;          /* how long the list was when the function last ran */
    size_t version;      /* where the final list has it, from 1; or 0 */
} call;

typedef struct {
    uint64_t version;
    char label[NAME_SIZE];
} hearing;

typedef struct {
    history *history;
    size_t number;
    state_store *store;
    pthread_t thread;
    call calls[MAX_CALLS];
    size_t call_count;
    atomic_size_t commits, errors;
    char message[600];
    hearing heard[MAX_VERSIONS];
    atomic_size_t heard_count;
} client;

struct history {
    client clients[CLIENTS];
    atomic_size_t clock;
    atomic_bool stopping;
    pthread_mutex_t messages;
};

static state_status append_name(state_draft d, void *ctx) {
    call *c = ctx;
    c->saw = state_draft_length(d, "/list");
    if (c->saw == 0)
        state_draft_set(d, "/list", state_array(NULL, 0));
    state_draft_push(d, "/list", state_string(c->name));
    return add_one(d, NULL);
}

static void *write_until_stopped(void *ctx) {
    client *w = ctx;
    history *h = w->history;
    while (!h->stopping && w->call_count < MAX_CALLS) {
        call *c = &w->calls[w->call_count];
        snprintf(c->name, sizeof c->name, "%u %u", (unsigned)w->number % WRITERS,
                 (unsigned)w->call_count++ % MAX_CALLS);
        c->began = ++h->clock;
        c->status =
            state_update_using(w->store, append_name, c, &(state_update_options){.label = c->name});
        c->ended = ++h->clock;
        if (c->status == STATE_OK) {
            w->commits++;
            sleep_ms((unsigned)(c->ended % 8)); /* so that there are times without a queue too */
            continue;
        }
        pthread_mutex_lock(&h->messages);
        snprintf(w->message, sizeof w->message, "%s", state_last_error()->message);
        pthread_mutex_unlock(&h->messages);
        w->errors++;
        sleep_ms(20);
    }
    return NULL;
}

static void note_hearing(const state_change *change, void *ctx) {
    client *c = ctx;
    hearing *next = &c->heard[c->heard_count];
    next->version = change->version;
    snprintf(next->label, sizeof next->label, "%s", change->label != NULL ? change->label : "");
    c->heard_count++;
}

history *history_start(const url urls[CLIENTS], unsigned timeout_ms) {
    history *h = calloc(1, sizeof *h);
    assert_non_null(h);
    pthread_mutex_init(&h->messages, NULL);
    for (size_t i = 0; i < CLIENTS; i++) {
        client *c = &h->clients[i];
        c->history = h;
        c->number = i;
        const state_connect_options options = {.flags = i == WRITERS ? STATE_OPEN_FOLLOW : 0,
                                               .checkpoint_bytes = 8000,
                                               .timeout_ms = timeout_ms};
        c->store = connect_patiently(urls[i], options);
        assert_ok(state_watch(c->store, "/n", note_hearing, c, NULL));
    }
    for (client *w = h->clients; w < h->clients + WRITERS; w++)
        assert_int_equal(0, pthread_create(&w->thread, NULL, write_until_stopped, w));
    return h;
}

state_store *history_store(const history *h, size_t number) {
    return h->clients[number].store;
}

void history_await_commits(history *h, size_t count) {
    size_t goals[WRITERS];
    for (size_t i = 0; i < WRITERS; i++)
        goals[i] = h->clients[i].commits + count;
    for (size_t i = 0; i < WRITERS; i++)
        EVENTUALLY(h->clients[i].commits >= goals[i]);
}

void history_await_errors(history *h, size_t count) {
    size_t goals[WRITERS];
    for (size_t i = 0; i < WRITERS; i++)
        goals[i] = h->clients[i].errors + count;
    for (size_t i = 0; i < WRITERS; i++)
        EVENTUALLY(h->clients[i].errors >= goals[i]);
}

const char *history_last_error(history *h, size_t writer) {
    static char copy[sizeof h->clients[0].message];
    pthread_mutex_lock(&h->messages);
    memcpy(copy, h->clients[writer].message, sizeof copy);
    pthread_mutex_unlock(&h->messages);
    return copy;
}

/* Each name listed is that of one call. No call lies after one that began when it had ended. */
static void place_calls(history *h, state_value list) {
    size_t latest_beginning = 0;
    for (state_iter it = state_iterate(list); state_next(&it);) {
        char *rest;
        const size_t writer = strtoul(state_as_string(it.value), &rest, 10);
        const size_t number = strtoul(rest, NULL, 10);
        assert_true(writer < WRITERS && number < h->clients[writer].call_count);
        call *c = &h->clients[writer].calls[number];
        if (c->version != 0)
            fail_msg("commit \"%s\" is there twice", c->name);
        c->version = it.index + 1;
        if (c->saw != it.index)
            fail_msg("commit \"%s\" saw version %zu and follows %zu", c->name, c->saw, it.index);
        if (c->status == STATE_OK && c->ended < latest_beginning)
            fail_msg("commit \"%s\" lies after one that began later", c->name);
        latest_beginning = c->began > latest_beginning ? c->began : latest_beginning;
    }
}

static void count_outcomes(const client *w, outcomes *total) {
    size_t latest = 0;
    for (const call *c = w->calls; c < w->calls + w->call_count; c++) {
        if (c->status == STATE_OK && c->version == 0)
            fail_msg("commit \"%s\" was acknowledged and is lost", c->name);
        const bool failed = c->status == STATE_ERR_IO || c->status == STATE_ERR_CONFLICT;
        if (failed && c->version != 0)
            fail_msg("commit \"%s\" failed and is there", c->name);
        if (!failed && c->status != STATE_OK && c->status != STATE_ERR_UNKNOWN)
            fail_msg("commit \"%s\" gave status %d", c->name, (int)c->status);
        if (c->version != 0 && c->version < latest)
            fail_msg("commit \"%s\" was overtaken by its own writer", c->name);
        latest = c->version != 0 ? c->version : latest;
        total->acknowledged += c->status == STATE_OK;
        total->failed += failed;
        total->unknown += c->status == STATE_ERR_UNKNOWN;
        total->unknown_but_stored += c->status == STATE_ERR_UNKNOWN && c->version != 0;
    }
}

/* Its listener was called for every commit, once and in order. */
static void check_hearings(const client *c, state_value list) {
    EVENTUALLY(c->heard_count >= state_length(list));
    assert_int_equal(state_length(list), c->heard_count);
    for (size_t i = 0; i < c->heard_count; i++) {
        assert_int_equal(i + 1, c->heard[i].version);
        assert_string_equal(state_as_string(state_at(list, i)), c->heard[i].label);
    }
}

outcomes history_check(history *h, url direct) {
    h->stopping = true;
    for (size_t i = 0; i < WRITERS; i++)
        pthread_join(h->clients[i].thread, NULL);
    /* The first round settles what is unknown, and the second brings that to everybody. */
    for (size_t i = 0; i < 2 * WRITERS; i++)
        EVENTUALLY(state_sync(h->clients[i % WRITERS].store) == STATE_OK);

    state_store *fresh = connect_to(direct, (state_connect_options){.flags = STATE_OPEN_EXISTING});
    assert_ok(state_check_log(fresh));
    const state_value root = snapshot_of(fresh), list = state_field(root, "list");
    assert_int_equal(state_length(list), state_version(fresh));
    assert_int_equal(state_length(list), state_as_int(state_field(root, "n")));
    place_calls(h, list);

    outcomes total = {0};
    for (const client *c = h->clients; c < h->clients + CLIENTS; c++) {
        count_outcomes(c, &total);
        check_hearings(c, list);
        assert_same_text(fresh, c->store);
        state_free(c->store);
    }
    print_message("%zu acknowledged, %zu failed, %zu unknown of which %zu were stored\n",
                  total.acknowledged, total.failed, total.unknown, total.unknown_but_stored);
    state_free(fresh);
    pthread_mutex_destroy(&h->messages);
    free(h);
    return total;
}
