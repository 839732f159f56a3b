/* Deferred listeners run without the writer lock. A call that waited wrongly would never return. */
#include "threads/crew.h"

#include "store/store.h"
#include "support/journal.h"

#include <poll.h>
#include <sched.h>

typedef struct {
    state_store *store;
    state_subscription *slow;
    int fd;
    atomic_bool called, may_return;
    bool returned, cleaned_up; /* plain, so TSan sees a call that fails to wait */
    int64_t last;
    size_t calls;
    state_status written;
} scene;

static bool is_readable(int fd) {
    return poll(&(struct pollfd){fd, POLLIN, 0}, 1, 0) == 1;
}

static void clean_up(void *ctx) {
    ((scene *)ctx)->cleaned_up = true;
}

static void start(scene *c, state_listener_fn fn, unsigned flags) {
    *c = (scene){.store = store_of("{'a':0}")};
    const state_watch_options options = {.flags = flags, .cleanup = clean_up};
    assert_ok(state_watch_using(c->store, "/a", fn, c, &options, &c->slow));
    assert_ok(state_defer_fd(c->store, &c->fd));
    set_int(c->store, "/a", 1);
}

static void flush(void *ctx, size_t place) {
    (void)place;
    CHECK_OK(state_flush(((scene *)ctx)->store));
}

static void block(const state_change *change, void *ctx) {
    scene *c = ctx;
    c->called = true;
    await(&c->may_return);
    CHECK(state_as_int(change->before) == c->last);
    c->last = state_as_int(change->after);
    CHECK(state_as_int(state_field(change->root, "a")) == c->last);
    c->calls++;
}

static void use_the_store(void *ctx, size_t place) {
    (void)place;
    scene *c = ctx;
    await(&c->called);
    CHECK_OK(state_history_keep(c->store, 4));
    for (int i = 2; i <= 101; i++)
        CHECK_OK(state_set(c->store, "/a", state_int(i)));
    CHECK_OK(state_undo(c->store));
    state_batch_begin(c->store);
    CHECK_OK(state_batch_end(c->store));
    state_subscription *other;
    CHECK_OK(state_watch(c->store, "/a", block, c, &other));
    state_unwatch(other);
    state_value v;
    CHECK_OK(state_evaluate(c->store, "/a", &v));
    CHECK(state_as_int(v) == 100);
    c->may_return = true;
}

static void a_slow_listener_holds_up_no_writer(void **state) {
    (void)state;
    for (unsigned each = 0; each <= 1; each++) {
        static scene c;
        start(&c, block, each ? STATE_WATCH_EACH_COMMIT : 0);
        RUN_CREW(&c, {flush, false}, {use_the_store, false});
        assert_int_equal(c.last, 1);
        assert_true(is_readable(c.fd));
        assert_ok(state_flush(c.store));
        assert_int_equal(c.last, 100);
        assert_int_equal(c.calls, each ? 102 : 2);
        assert_false(is_readable(c.fd));
    }
}

/* Goes on once another thread sleeps until it has returned. */
static void outlast_a_waiter(const state_change *change, void *ctx) {
    (void)change;
    scene *c = ctx;
    c->called = true;
    for (bool waited_for = false; !waited_for; sched_yield()) {
        store_lock(c->store);
        waited_for = c->store->lock.sleepers > 0 || c->store->delivery.unlocked.lender != 0;
        store_unlock(c->store);
    }
    c->written = state_set(c->store, "/b", state_int(1));
    c->returned = true;
}

static state_status effect_after_listener(state_reader *r, void *ctx) {
    (void)r;
    CHECK(((scene *)ctx)->returned);
    return STATE_OK;
}

static void first_call_after_listener(const state_change *change, void *ctx) {
    (void)change;
    CHECK(((scene *)ctx)->returned);
}

static state_status unwatch_slow(state_draft root, void *ctx) {
    scene *c = ctx;
    state_draft_set(root, "/c", state_int(1));
    state_unwatch(c->slow);
    CHECK(c->returned && c->cleaned_up);
    return state_draft_set(root, "/d", state_int(1));
}

static enum {
    UNWATCH,
    PAUSE,
    FLUSH,
    END_DEFERRAL,
    EFFECT,
    FIRST_CALL,
    IN_TRANSACTION
} waiting_call;

static void make_waiting_call(void *ctx, size_t place) {
    (void)place;
    scene *c = ctx;
    const state_watch_options first = {.flags = STATE_WATCH_IMMEDIATE};
    await(&c->called);
    if (waiting_call == UNWATCH)
        state_unwatch(c->slow);
    else if (waiting_call == PAUSE)
        state_pause(c->store);
    else if (waiting_call == FLUSH)
        CHECK_OK(state_flush(c->store));
    else if (waiting_call == END_DEFERRAL)
        CHECK_OK(state_defer(c->store, NULL, NULL));
    else if (waiting_call == EFFECT)
        CHECK_OK(state_effect(c->store, effect_after_listener, c, NULL));
    else if (waiting_call == FIRST_CALL)
        CHECK_OK(state_watch_using(c->store, "/a", first_call_after_listener, c, &first, NULL));
    else
        CHECK_OK(state_update_with(c->store, unwatch_slow, c));
    CHECK(c->returned);
    CHECK(c->cleaned_up == (waiting_call == UNWATCH || waiting_call == IN_TRANSACTION));
}

static void calls_that_promise_so_wait_for_the_listener(void **state) {
    (void)state;
    for (waiting_call = UNWATCH; waiting_call < IN_TRANSACTION; waiting_call++) {
        static scene c;
        start(&c, outlast_a_waiter, 0);
        RUN_CREW(&c, {flush, false}, {make_waiting_call, false});
        assert_ok(c.written);
    }
}

static void unwatching_in_a_transaction_does_not_deadlock(void **state) {
    (void)state;
    static scene c;
    waiting_call = IN_TRANSACTION;
    start(&c, outlast_a_waiter, 0);
    RUN_CREW(&c, {flush, false}, {make_waiting_call, false});
    assert_int_equal(c.written, STATE_ERR_NESTED);
    assert_json("{'a':1,'c':1,'d':1}", snapshot_of(c.store));
}

static void increment(void *ctx, size_t place) {
    (void)place;
    state_store *s = ((scene *)ctx)->store;
    CHECK_OK(state_set(s, "/a", state_int((int64_t)state_version(s) + 1)));
}

/* Every call is overtaken by another thread's commit, and makes one of its own. */
static void be_overtaken(const state_change *change, void *ctx) {
    scene *c = ctx;
    c->calls++;
    RUN_CREW(c, {increment, false});
    assert_ok(state_set(c->store, "/copy", change->after));
}

static state_status count_runs(state_reader *r, void *ctx) {
    state_read(r, "/a");
    ++*(size_t *)ctx;
    return STATE_OK;
}

static void a_flush_ends_though_others_keep_committing(void **state) {
    (void)state;
    static scene c;
    static size_t runs;
    start(&c, be_overtaken, STATE_WATCH_EACH_COMMIT);
    assert_ok(state_effect(c.store, count_runs, &runs, NULL));
    for (size_t round = 1; round <= 300; round++) {
        assert_true(is_readable(c.fd));
        assert_ok(state_flush(c.store));
        assert_int_equal(c.calls, round);
        assert_int_equal(runs, round + 1);
    }

    /* The backlog was never empty, yet it has only what the last round's two commits need. */
    const outbox *held = &c.store->delivery.held;
    assert_in_range(held->kept.count, 1, 4);
    assert_null(held->memory.newest->older);
}

static void feed_back(const state_change *change, void *ctx) {
    scene *c = ctx;
    c->written = state_set(c->store, "/a", state_int(state_as_int(change->after) + 1));
}

static void a_listeners_own_commits_are_delivered_by_its_flush(void **state) {
    (void)state;
    static scene c;
    start(&c, feed_back, 0);
    assert_ok(state_flush(c.store));
    assert_int_equal(c.written, STATE_ERR_CYCLE);
    assert_in_range(state_version(c.store), 100, 102);
    assert_false(is_readable(c.fd));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_slow_listener_holds_up_no_writer),
        TEST(calls_that_promise_so_wait_for_the_listener),
        TEST(unwatching_in_a_transaction_does_not_deadlock),
        TEST(a_flush_ends_though_others_keep_committing),
        TEST(a_listeners_own_commits_are_delivered_by_its_flush),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
