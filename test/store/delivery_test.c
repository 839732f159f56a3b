/* The order of deliveries, and what listeners may do during one. */
#include "support/journal.h"

#include <pthread.h>
#include <stdatomic.h>
#include <time.h>

static state_store *s;

static void listeners_run_in_the_order_in_which_they_were_made(void **state) {
    (void)state;
    s = store_of("{}");
    assert_ok(state_watch(s, "/b", note_change, "1", NULL));
    assert_ok(state_watch(s, "/*", note_change, "2", NULL));
    assert_ok(state_watch(s, "/a", note_change, "3", NULL));
    set_json(s, "", "{'a':1,'b':2}");
    assert_notes("1+/b=2 2+/a=1 2+/b=2 3+/a=1");
}

static void copy_to_b(const state_change *change, void *ctx) {
    (void)ctx;
    assert_ok(state_set(s, "/b", change->after));
    note_value("wrote", snapshot_of(s));
}

static void note_root(const state_change *change, void *ctx) {
    (void)ctx;
    note("v%d", (int)change->version);
    note_value(change->path, change->root);
}

static void a_listeners_commit_is_visible_at_once_and_delivered_in_turn(void **state) {
    (void)state;
    s = store_of("{'a':0,'b':0}");
    assert_ok(state_watch(s, "/a", copy_to_b, NULL, NULL));
    assert_ok(state_watch(s, "/*", note_root, NULL, NULL));
    set_json(s, "/a", "'x'");
    assert_notes("wrote={'a':'x','b':'x'} v1 /a={'a':'x','b':0} v2 /b={'a':'x','b':'x'}");
}

typedef struct {
    int writes_per_call;
    int64_t counter;
    size_t refusals;
} feedback;

static void feed_back(const state_change *change, void *ctx) {
    feedback *f = ctx;
    for (int i = 0; i < f->writes_per_call; i++)
        f->refusals += state_set(s, change->path, state_int(++f->counter)) == STATE_ERR_CYCLE;
}

static void a_chain_of_commits_is_stopped_at_100(void **state) {
    (void)state;
    s = store_of("{}");
    feedback f = {.writes_per_call = 1};
    state_on_error(s, note_error, NULL);
    assert_ok(state_watch(s, "/n", feed_back, &f, NULL));
    for (size_t round = 1; round <= 2; round++) {
        set_int(s, "/n", 0);
        assert_int_equal(f.refusals, round);
        assert_int_equal(state_version(s), 101 * round);
        assert_notes("!listeners or effects keep triggering each other: a chain of their commits "
                     "was stopped at 100 deep");
    }
}

static void a_branching_chain_is_stopped_too(void **state) {
    (void)state;
    s = store_of("{}");
    feedback f = {.writes_per_call = 2};
    size_t calls = 0;
    assert_ok(state_watch(s, "/n", feed_back, &f, NULL));
    assert_ok(state_watch(s, "/n", count_change, &calls, NULL));
    set_int(s, "/n", 0);
    assert_true(f.refusals > 0);
    assert_in_range(state_version(s), 100, 20000);
    assert_int_equal(calls, state_version(s));
}

static void count_down(const state_change *change, void *ctx) {
    count_change(change, ctx);
    if (state_as_int(change->after) > 0)
        set_int(s, change->path, state_as_int(change->after) - 1);
}

static state_status push_threes(state_draft root, void *ctx) {
    (void)ctx;
    for (int i = 0; i < 10000; i++)
        state_draft_push(root, "", state_int(3));
    return STATE_OK;
}

static void many_short_chains_are_no_cycle(void **state) {
    (void)state;
    s = store_of("[]");
    size_t calls = 0;
    assert_ok(state_watch(s, "/*", count_down, &calls, NULL));
    assert_ok(state_update(s, push_threes));
    assert_int_equal(calls, 40000);
}

static void feed_back_in_a_batch(const state_change *change, void *ctx) {
    state_batch_begin(s);
    feed_back(change, ctx);
    assert_ok(state_batch_end(s));
}

static void a_batch_does_not_hide_a_chain(void **state) {
    (void)state;
    s = store_of("{}");
    feedback f = {.writes_per_call = 1};
    assert_ok(state_watch(s, "/n", feed_back_in_a_batch, &f, NULL));
    set_int(s, "/n", 0);
    assert_int_equal(state_version(s), 101);
}

static void unwatch_self_and_other(const state_change *change, void *ctx) {
    state_unwatch(change->subscription);
    state_unwatch(*(state_subscription **)ctx);
    note("%s %s", change->pattern, change->path);
}

static void an_ended_listener_gets_none_of_its_pending_calls(void **state) {
    (void)state;
    s = store_of("[]");
    state_subscription *other;
    assert_ok(state_watch(s, "/*", unwatch_self_and_other, &other, NULL));
    other = watch(s, "/*");
    set_json(s, "", "[1,2]");
    set_json(s, "", "[]");
    assert_notes("/* /0");
}

static void add_listener(const state_change *change, void *ctx) {
    (void)ctx;
    state_unwatch(change->subscription);
    set_int(s, "/before", 1);
    watch(s, "/*");
    set_int(s, "/after", 1);
}

static void a_listener_added_in_a_delivery_starts_with_the_next_commit(void **state) {
    (void)state;
    s = store_of("{}");
    assert_ok(state_watch(s, "/a", add_listener, NULL, NULL));
    set_json(s, "", "{'a':1,'b':1}");
    assert_notes("+/after=1");
}

static void leave_open(const state_change *change, void *ctx) {
    state_unwatch(change->subscription);
    assert_ok(state_begin(s, NULL, ctx));
}

static void a_delivery_goes_on_after_a_transaction_that_a_listener_left_open(void **state) {
    (void)state;
    s = store_of("{'a':'old'}");
    state_draft d;
    assert_ok(state_watch(s, "/a", leave_open, &d, NULL));
    watch(s, "/*");
    set_int(s, "/a", 1);
    assert_ok(state_draft_set(d, "/b", state_int(2)));
    assert_ok(state_commit(d));
    assert_notes("/a='old'>1 +/b=2");
}

static atomic_int phase;

static void await_phase(int wanted) {
    while (atomic_load(&phase) < wanted)
        nanosleep(&(struct timespec){0, 100000}, NULL);
}

static void dawdle(const state_change *change, void *ctx) {
    (void)change, (void)ctx;
    atomic_store(&phase, 1);
    await_phase(2);
    nanosleep(&(struct timespec){0, 20000000}, NULL);
    atomic_store(&phase, 3);
}

static void *write_one(void *ctx) {
    *(state_status *)ctx = state_set(s, "/a", state_int(1));
    return NULL;
}

static void snapshots_do_not_wait_for_a_listener_but_unwatch_does(void **state) {
    (void)state;
    s = store_of("{}");
    state_subscription *sub;
    state_status status;
    pthread_t writer;
    assert_ok(state_watch(s, "/a", dawdle, NULL, &sub));
    assert_int_equal(pthread_create(&writer, NULL, write_one, &status), 0);
    await_phase(1);
    state_value root;
    state_snapshot(s, &root);
    const uint64_t version = state_version(s);
    atomic_store(&phase, 2);
    state_unwatch(sub);
    const int reached = atomic_load(&phase);
    assert_int_equal(pthread_join(writer, NULL), 0);
    assert_ok(status);
    assert_int_equal(reached, 3);
    assert_int_equal(version, 1);
    assert_json("{'a':1}", keep(root));
}

static void without_memory_a_commit_is_refused_or_delivered_whole(void **state) {
    (void)state;
    const state_value next = json("{'a':[1,2,3],'b':{'c':4}}");
    const char *const more[] = {"/a/*"};
    bool failed = true;
    for (size_t n = 0; failed; n++) {
        s = store_of("{}");
        size_t calls = 0;
        const state_watch_options several = {.patterns = more, .pattern_count = 1};
        const state_watch_options list = {.flags = STATE_WATCH_LIST};
        assert_ok(state_watch_using(s, "/**", count_change, &calls, &several, NULL));
        assert_ok(state_watch_using(s, "/a", count_change, &calls, &list, NULL));
        fail_allocation(n, true);
        const state_status status = state_set(s, "", next);
        failed = stop_failing();
        assert_status(failed ? STATE_ERR_NOMEM : STATE_OK, status);
        assert_int_equal(state_version(s), !failed);
        assert_int_equal(calls, failed ? 0 : 7);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(listeners_run_in_the_order_in_which_they_were_made),
        TEST(a_listeners_commit_is_visible_at_once_and_delivered_in_turn),
        TEST(a_chain_of_commits_is_stopped_at_100),
        TEST(a_branching_chain_is_stopped_too),
        TEST(many_short_chains_are_no_cycle),
        TEST(a_batch_does_not_hide_a_chain),
        TEST(an_ended_listener_gets_none_of_its_pending_calls),
        TEST(a_listener_added_in_a_delivery_starts_with_the_next_commit),
        TEST(a_delivery_goes_on_after_a_transaction_that_a_listener_left_open),
        TEST(snapshots_do_not_wait_for_a_listener_but_unwatch_does),
        TEST(without_memory_a_commit_is_refused_or_delivered_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
