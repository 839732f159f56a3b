/*
 * libstate's edits in the circumstances of ordinary use: text paths, listeners and undo. It also
 * has three edits that the C peers do not make. js/edits.js makes the same choices.
 */
#include "libstate.h"

#include <inttypes.h>
#include <string.h>

static void keys(void) {
    replace_user(first_user, first_user + settings.size);
    first_user++;
}

static void shift_push(void) {
    task t;
    make_task(&t);
    shift_and_push(&t);
}

/* Never to the place where it is. */
static void move(void) {
    const uint32_t from = pick(settings.size);
    move_task(from, (from + 1 + pick(settings.size - 1)) % settings.size);
}

static const edit further_edits[] = {
    {"keys:", keys, NULL, "/users/:user", 2, false},
    {"shift-push:", shift_push, NULL, "/tasks/:index", 2, true},
    {"move:", move, NULL, "/tasks/:index", 1, true},
    {NULL, NULL, NULL, NULL, 0, false},
};

typedef enum { NO_LISTENER, PATH_LISTENER, LIST_LISTENER, FITTING_LISTENER } listener_kind;

/* All of these use text paths. */
static const struct mode {
    const char *name;
    const char *versions; /* the mode of measure_edit() that it builds on */
    listener_kind listener;
    size_t undo_steps;
} modes[] = {
    {"text", "latest", NO_LISTENER, 0},        {"listener", "latest", PATH_LISTENER, 0},
    {"list", "latest", LIST_LISTENER, 0},      {"undo", "latest", NO_LISTENER, KEPT_VERSIONS},
    {"ordinary", "kept", FITTING_LISTENER, 0},
};

static void count_change(const state_change *change, void *calls) {
    (void)change;
    ++*(uint64_t *)calls;
}

/* A path names a position, so a program whose items shift wants a list listener. */
static state_subscription *listen_to(const edit *e, listener_kind kind, uint64_t *calls) {
    static const state_watch_options by_id = {.flags = STATE_WATCH_LIST, .key = "id"};
    state_subscription *listener = NULL;
    if (kind == LIST_LISTENER || (kind == FITTING_LISTENER && e->shifts))
        must(state_watch_using(store, "/tasks", count_change, calls, &by_id, &listener));
    else if (kind != NO_LISTENER)
        must(state_watch(store, e->written, count_change, calls, &listener));
    return listener;
}

/* In release 1.0, a store that has once had a history stays slower. */
static void renew_store(void) {
    state_value root;
    state_snapshot(store, &root);
    state_free(store);
    must(state_new(root, &store));
    state_release(root);
}

static void measure_in_mode(const edit *e, const struct mode *m) {
    if (m->listener == LIST_LISTENER && strncmp(e->written, "/tasks/", strlen("/tasks/")) != 0)
        die("this edit does not write to a list");
    uint64_t calls = 0;
    state_subscription *listener = listen_to(e, m->listener, &calls);
    if (m->undo_steps > 0)
        must(state_history_keep(store, m->undo_steps));
    const uint64_t first = state_version(store);
    text_paths = true;
    measure_edit(e, m->versions);
    text_paths = false;

    const uint64_t commits = state_version(store) - first;
    size_t steps;
    state_history_count(store, &steps, NULL);
    if (steps != (commits < m->undo_steps ? commits : m->undo_steps))
        die("%" PRIu64 " commits left %zu steps to undo", commits, steps);
    if (listener && calls < commits * e->changes)
        die("%" PRIu64 " commits made only %" PRIu64 " calls", commits, calls);
    state_unwatch(listener);
    if (m->undo_steps > 0)
        renew_store();
}

static void measure_in_any_mode(const edit *e) {
    for (size_t i = 0; i < sizeof modes / sizeof *modes; i++) {
        if (strcmp(modes[i].name, mode_name()) == 0) {
            measure_in_mode(e, &modes[i]);
            return;
        }
    }
    measure_edit(e, mode_name());
}

static void run_common(void) {
    measure_in_any_mode(begin_edit(common_edits));
}

static void run_further(void) {
    measure_in_any_mode(begin_edit(further_edits));
}

const workload mode_workloads[] = {
    {"deep:", run_common},  {"toggle:", run_common},      {"userset:", run_common},
    {"batch:", run_common}, {"remove-mid:", run_common},  {"push:", run_common},
    {"keys:", run_further}, {"shift-push:", run_further}, {"move:", run_further},
    {NULL, NULL},
};
