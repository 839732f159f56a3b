/*
 * Listeners and effects with many threads. Their contexts are plain memory without a lock, so TSan
 * reports two callbacks that overlap, or one that runs after state_unwatch() has returned.
 */
#include "threads/crew.h"

#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

enum { COMMITS = 2000 };

typedef struct {
    state_store *store;
    state_computed *doubled;
    int fd;
    size_t calls;
    int64_t heard, shown; /* the count, as a listener and an effect last saw it */
    char file[32];
} counter;

static _Thread_local bool is_loop_thread;

static state_status increment(state_draft root, void *ctx) {
    (void)ctx;
    return state_draft_set(root, "/count",
                           state_int(state_as_int(state_draft_get(root, "/count")) + 1));
}

static int64_t count_in(state_value root) {
    return state_as_int(state_field(root, "count"));
}

/* Each change starts where the last one ended, so none is lost, repeated or out of order. */
static void follow(const state_change *change, void *ctx) {
    counter *c = ctx;
    CHECK(state_as_int(change->before) == c->heard);
    CHECK(c->fd < 0 || is_loop_thread);
    c->heard = state_as_int(change->after);
    CHECK(count_in(change->root) == c->heard);
    c->calls++;
}

static state_status double_count(state_reader *r, void *ctx, state_value *out) {
    (void)ctx;
    return state_freeze(STATE_ARRAY(state_int(2 * state_as_int(state_read(r, "/count")))), out);
}

static state_status show(state_reader *r, void *ctx) {
    counter *c = ctx;
    c->shown = state_as_int(state_read(r, "/count"));
    CHECK(state_as_int(state_at(state_read_computed(r, c->doubled), 0)) == 2 * c->shown);
    return STATE_OK;
}

static int start_counter(void **state) {
    counter *c = *state = malloc(sizeof *c);
    assert_non_null(c);
    *c = (counter){.fd = -1, .file = "/tmp/libstate-threads-XXXXXX"};
    assert_ok(state_new(STATE_OBJECT({"count", state_int(0)}), &c->store));
    assert_ok(state_watch(c->store, "/count", follow, c, NULL));
    assert_ok(state_compute(c->store, double_count, NULL, &c->doubled));
    assert_ok(state_effect(c->store, show, c, NULL));
    return 0;
}

static int end_counter(void **state) {
    counter *c = *state;
    state_free(c->store);
    free(c);
    return 0;
}

static void assert_all_heard(const counter *c, int64_t count) {
    assert_int_equal(c->heard, count);
    assert_int_equal(c->shown, count);
}

static void write_counts(void *ctx, size_t place) {
    (void)place;
    for (size_t i = 0; i < COMMITS; i++)
        CHECK_OK(state_update(((counter *)ctx)->store, increment));
}

static void write_by_hand(void *ctx, size_t place) {
    (void)place;
    for (size_t i = 0; i < COMMITS; i++) {
        state_draft root;
        CHECK_OK(state_begin(((counter *)ctx)->store, NULL, &root));
        increment(root, NULL);
        CHECK_OK(state_commit(root));
    }
}

/* Reads first and writes later, and tries again if somebody came between. */
static void write_optimistically(void *ctx, size_t place) {
    (void)place;
    state_store *s = ((counter *)ctx)->store;
    for (size_t done = 0; done < COMMITS;) {
        const state_update_options options = {.check_version = true, .version = state_version(s)};
        state_draft root;
        const state_status status = state_begin(s, &options, &root);
        CHECK(status == STATE_OK || status == STATE_ERR_CONFLICT);
        if (status == STATE_OK) {
            state_draft_set(root, "/count", state_int((int64_t)options.version + 1));
            CHECK_OK(state_commit(root));
            done++;
        }
    }
}

static void every_commit_is_heard_in_order(void **state) {
    counter *c = *state;
    RUN_CREW(c, {write_counts, false}, {write_by_hand, false}, {write_optimistically, false});
    assert_all_heard(c, 3 * COMMITS);
    assert_int_equal(c->calls, 3 * COMMITS);
}

typedef struct {
    state_store *store;
    size_t calls;
    state_subscription *inner;
} visitor;

static void visit(const state_change *change, void *ctx) {
    (void)change;
    ((visitor *)ctx)->calls++;
}

static void visit_and_rewatch(const state_change *change, void *ctx) {
    visitor *v = ctx;
    visit(change, ctx);
    state_unwatch(v->inner);
    CHECK_OK(state_watch(v->store, "/:key", visit, v, &v->inner));
}

static state_status visit_as_guard(const state_change *change, void *ctx) {
    visit(change, ctx);
    return STATE_OK;
}

static state_status visit_as_effect(state_reader *r, void *ctx) {
    ((visitor *)ctx)->calls += (size_t)state_as_int(state_read(r, "/count"));
    return STATE_OK;
}

static void come_and_go(void *ctx, size_t place) {
    (void)place;
    const counter *c = ctx;
    state_subscription *subs[4];
    visitor *v = malloc(sizeof *v);
    if (v == NULL)
        return;
    *v = (visitor){.store = c->store};
    CHECK_OK(state_watch(c->store, "/**", visit_and_rewatch, v, &subs[0]));
    CHECK_OK(state_guard(c->store, "/count", visit_as_guard, v, &subs[1]));
    CHECK_OK(state_effect(c->store, visit_as_effect, v, &subs[2]));
    CHECK_OK(state_computed_watch(c->doubled, visit, v, &subs[3]));
    for (size_t i = 0; i < 4; i++)
        state_unwatch(subs[i]);
    state_unwatch(v->inner);
    free(v);
}

static void watching_and_unwatching_during_deliveries(void **state) {
    counter *c = *state;
    RUN_CREW(c, {write_counts, false}, {write_counts, false}, {come_and_go, true},
             {come_and_go, true});
    assert_all_heard(c, 2 * COMMITS);
}

static void inspect(void *ctx, size_t place) {
    (void)place;
    const counter *c = ctx;
    const int64_t version = (int64_t)state_version(c->store);
    state_value v;
    CHECK_OK(state_computed_get(c->doubled, &v));
    CHECK(state_as_int(state_at(v, 0)) >= 2 * version);
    state_release(v);
    CHECK_OK(state_dump(c->store, &v));
    state_release(v);
    CHECK(state_last_commit(c->store).cloned <= 1);
}

static void hold_back(void *ctx, size_t place) {
    state_store *s = ((counter *)ctx)->store;
    for (size_t i = 0; i < COMMITS / 2; i++) {
        (place % 2 == 0 ? state_batch_begin : state_pause)(s);
        CHECK_OK(state_update(s, increment));
        CHECK_OK(state_update(s, increment));
        CHECK_OK(place % 2 == 0 ? state_batch_end(s) : state_resume(s, true));
    }
}

static void batches_pauses_and_reads_overlap(void **state) {
    counter *c = *state;
    RUN_CREW(c, {hold_back, false}, {hold_back, false}, {write_counts, false}, {inspect, true});
    assert_all_heard(c, 3 * COMMITS);
}

/* It flushes only when woken, so a lost wake-up leaves it short of the count. */
static void run_loop(void *ctx, size_t place) {
    (void)place;
    counter *c = ctx;
    struct pollfd wanted = {.fd = c->fd, .events = POLLIN};
    is_loop_thread = true;
    while (c->heard < 2 * COMMITS && poll(&wanted, 1, 60000) == 1)
        CHECK_OK(state_flush(c->store));
    CHECK(poll(&wanted, 1, 0) == 0);
}

static void deferred_flushes_on_a_loop_thread(void **state) {
    counter *c = *state;
    assert_ok(state_defer_fd(c->store, &c->fd));
    RUN_CREW(c, {write_counts, false}, {write_by_hand, false}, {run_loop, false});
    assert_all_heard(c, 2 * COMMITS);
}

static void flush(void *ctx, size_t place) {
    (void)place;
    CHECK_OK(state_flush(((counter *)ctx)->store));
}

static void count_wake_up(void *ctx) {
    ++*(size_t *)ctx;
}

static void deferred_flushes_on_several_threads(void **state) {
    counter *c = *state;
    size_t wake_ups = 0;
    assert_ok(state_defer(c->store, count_wake_up, &wake_ups));
    RUN_CREW(c, {write_counts, false}, {write_counts, false}, {flush, true}, {flush, true});
    assert_ok(state_defer(c->store, NULL, NULL));
    assert_all_heard(c, 2 * COMMITS);
    assert_int_equal(wake_ups, c->calls);
}

static void undo_and_redo(void *ctx, size_t place) {
    (void)place;
    state_store *s = ((counter *)ctx)->store;
    size_t steps;
    const state_status undone = state_undo(s);
    const state_status redone = state_redo(s);
    CHECK(undone == STATE_OK || undone == STATE_ERR_NOT_FOUND);
    CHECK(redone == STATE_OK || redone == STATE_ERR_NOT_FOUND);
    state_history_count(s, &steps, NULL);
    CHECK(steps <= 8);
}

static void undoing_while_others_write(void **state) {
    counter *c = *state;
    assert_ok(state_history_keep(c->store, 8));
    RUN_CREW(c, {write_counts, false}, {undo_and_redo, true}, {undo_and_redo, true});
    assert_int_equal(c->calls, state_version(c->store));
    assert_int_equal(c->shown, c->heard);
}

/* Once a save has returned, the file is never older than the version at its start. */
static void write_and_save(void *ctx, size_t place) {
    (void)place;
    const counter *c = ctx;
    for (size_t i = 0; i < 20; i++) {
        state_value saved;
        CHECK_OK(state_update(c->store, increment));
        const int64_t version = (int64_t)state_version(c->store);
        CHECK_OK(state_save(c->store, c->file));
        CHECK_OK(state_parse_file(c->file, 0, &saved));
        CHECK(count_in(saved) >= version);
        state_release(saved);
    }
}

static void saving_while_others_write(void **state) {
    counter *c = *state;
    assert_int_equal(close(mkstemp(c->file)), 0);
    RUN_CREW(c, {write_and_save, false}, {write_and_save, false}, {write_counts, false});
    assert_int_equal(unlink(c->file), 0);
}

#define COUNTER_TEST(function) cmocka_unit_test_setup_teardown(function, start_counter, end_counter)

int main(void) {
    const struct CMUnitTest tests[] = {
        COUNTER_TEST(every_commit_is_heard_in_order),
        COUNTER_TEST(watching_and_unwatching_during_deliveries),
        COUNTER_TEST(batches_pauses_and_reads_overlap),
        COUNTER_TEST(deferred_flushes_on_a_loop_thread),
        COUNTER_TEST(deferred_flushes_on_several_threads),
        COUNTER_TEST(undoing_while_others_write),
        COUNTER_TEST(saving_while_others_write),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
