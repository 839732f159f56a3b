/*
 * Uses that could grow faster than their size, N. Each is timed once, from an empty store to a
 * freed one, and reports how far it raised the peak of the process: so run one in a process.
 */
#include "libstate.h"

#include <inttypes.h>
#include <stdlib.h>

enum { LIVE_KEYS = 10000 };

static void expect(int64_t found, int64_t expected, const char *what) {
    if (found != expected)
        die("%s: %" PRId64 " instead of %" PRId64, what, found, expected);
}

static void expect_length(state_store *s, const char *path, uint32_t length) {
    state_value root;
    state_snapshot(s, &root);
    expect((int64_t)state_length(state_get(root, path)), length, path);
    state_release(root);
}

static void measure_cliff(void (*work)(state_store *s)) {
    const double resident = peak_resident(), start = now();
    state_store *s;
    must(state_new(STATE_OBJECT({"list", state_array(NULL, 0)}, {"map", state_object(NULL, 0)}),
                   &s));
    work(s);
    state_free(s);
    const double elapsed = now() - start;
    cell.step = settings.size;
    report("\"ns\":%.0f,\"bytes\":%.0f", elapsed, peak_resident() - resident);
}

static state_status push_value(state_draft root, void *value) {
    return state_draft_push(root, "/list", *(const state_value *)value);
}

static state_status shift_value(state_draft root, void *out) {
    return state_draft_shift(root, "/list", out);
}

/* Fills a queue with N items, passes N more through it, and drains it. */
static void queue(state_store *s) {
    const int64_t n = settings.size;
    for (int64_t i = 0; i < 3 * n; i++) {
        state_value item = state_int(i);
        if (i < 2 * n)
            must(state_update_with(s, push_value, &item));
        if (i >= n) {
            must(state_update_with(s, shift_value, &item));
            expect(state_as_int(item), i - n, "the front of the queue");
            state_release(item);
        }
    }
    expect_length(s, "/list", 0);
}

/* N commits that each add a key never seen before and, once there are enough, remove the oldest. */
static void churn(state_store *s) {
    state_path *entry = compile("/map/:key");
    for (uint32_t i = 0; i < settings.size; i++) {
        state_draft root;
        label key;
        must(state_begin(s, NULL, &root));
        spell(&key, "visitor ", i);
        state_draft_set_path(root, entry, state_string(key.text), state_int(i));
        if (i >= LIVE_KEYS) {
            spell(&key, "visitor ", i - LIVE_KEYS);
            state_draft_remove_path(root, entry, state_string(key.text));
        }
        must(state_commit(root));
    }
    expect_length(s, "/map", settings.size < LIVE_KEYS ? settings.size : LIVE_KEYS);
    state_path_free(entry);
}

/* N objects, no two of which have a key in common. */
static void shapes(state_store *s) {
    for (uint32_t i = 0; i < settings.size; i++) {
        label x, y;
        spell(&x, "x", i);
        spell(&y, "y", i);
        state_value item = STATE_OBJECT({x.text, state_int(i)}, {y.text, state_null()});
        must(state_update_with(s, push_value, &item));
    }
    expect_length(s, "/list", settings.size);
}

/* Two transactions of N writes: one adds the members, the next writes inside each. */
static void writes(state_store *s) {
    state_path *field = compile("/map/:key/value");
    for (int64_t pass = 0; pass < 2; pass++) {
        state_draft root;
        must(state_begin(s, NULL, &root));
        for (uint32_t i = 0; i < settings.size; i++) {
            label key;
            spell(&key, "k", i);
            state_draft_set_path(root, field, state_string(key.text), state_int(pass));
        }
        must(state_commit(root));
    }
    expect((int64_t)state_version(s), 2, "commits");
    expect_length(s, "/map", settings.size);
    state_path_free(field);
}

static void count_call(const state_change *change, void *calls) {
    (void)change;
    ++*(int64_t *)calls;
}

/* Adds N listeners, half on one path and half on paths of their own; removes them at random. */
static void listeners(state_store *s) {
    const uint32_t n = settings.size;
    state_subscription **all = allocate(n, sizeof(state_subscription *));
    int64_t calls = 0;
    for (uint32_t i = 0; i < n; i++) {
        label pattern;
        spell(&pattern, "/map/k", i % 2 ? i : 0);
        must(state_watch(s, pattern.text, count_call, &calls, &all[i]));
    }
    must(state_set(s, "/map/k0", state_int(1)));
    for (uint32_t left = n; left > 0; left--) {
        const uint32_t i = pick(left);
        state_unwatch(all[i]);
        all[i] = all[left - 1];
    }
    must(state_set(s, "/map/k0", state_int(2)));
    expect(calls, (n + 1) / 2, "calls");
    free(all);
}

static void run_queue(void) {
    measure_cliff(queue);
}

static void run_churn(void) {
    measure_cliff(churn);
}

static void run_shapes(void) {
    measure_cliff(shapes);
}

static void run_writes(void) {
    measure_cliff(writes);
}

static void run_listeners(void) {
    measure_cliff(listeners);
}

const workload cliff_workloads[] = {
    {"cliffs:queue", run_queue},         {"cliffs:churn", run_churn},
    {"cliffs:shapes", run_shapes},       {"cliffs:writes", run_writes},
    {"cliffs:listeners", run_listeners}, {NULL, NULL},
};
