/* Batches, pauses and the deferred mode, for listeners and effects alike. */
#include "support/journal.h"

#include <poll.h>
#include <pthread.h>
#include <sys/resource.h>

static state_store *observed_store(void) {
    state_store *s = store_of("{'a':0}");
    watch(s, "/a");
    assert_ok(state_effect(s, note_read, "a", NULL));
    assert_notes("a=0");
    return s;
}

static void batches_nest_and_deliver_the_net_change(void **state) {
    (void)state;
    state_store *s = observed_store();
    state_batch_begin(s);
    set_int(s, "/a", 1);
    state_batch_begin(s);
    set_int(s, "/a", 2);
    assert_ok(state_batch_end(s));
    assert_ok(state_flush(s));
    assert_json("{'a':2}", snapshot_of(s));
    assert_notes("");
    assert_ok(state_batch_end(s));
    assert_notes("/a=0>2 a=2");
    assert_status(STATE_ERR_ARGUMENT, state_batch_end(s));
}

static void a_change_that_is_changed_back_delivers_nothing(void **state) {
    (void)state;
    state_store *s = observed_store();
    set_json(s, "/a", "[1]");
    assert_notes("/a=0>[1] a=[1]");
    state_batch_begin(s);
    set_int(s, "/a", 1);
    set_json(s, "/a", "[1.0]");
    assert_ok(state_batch_end(s));
    assert_notes("");
}

static void one_that_joins_in_a_batch_starts_from_there(void **state) {
    (void)state;
    state_store *s = store_of("{'a':0}");
    state_batch_begin(s);
    set_int(s, "/a", 1);
    assert_ok(state_watch(s, "/a", note_change, "first", NULL));
    set_int(s, "/a", 2);
    assert_ok(state_watch(s, "/a", note_change, "second", NULL));
    state_subscription *gone = watch(s, "/a");
    set_int(s, "/a", 1);
    state_unwatch(gone);
    watch_using(s, "/a", (state_watch_options){.flags = STATE_WATCH_IMMEDIATE});
    assert_notes("+/a=1");
    assert_ok(state_batch_end(s));
    assert_notes("second/a=2>1");
    set_int(s, "/a", 3);
    assert_notes("first/a=1>3 second/a=1>3 /a=1>3");
}

static void a_pause_loses_nothing(void **state) {
    (void)state;
    state_store *s = observed_store();
    state_pause(s);
    state_pause(s);
    set_int(s, "/a", 1);
    assert_ok(state_resume(s, true));
    assert_notes("");
    assert_ok(state_resume(s, true));
    assert_notes("/a=0>1 a=1");
    assert_status(STATE_ERR_ARGUMENT, state_resume(s, true));
}

static void resuming_without_a_flush_waits_for_a_commit_or_a_flush(void **state) {
    (void)state;
    state_store *s = observed_store();
    for (int i = 1; i <= 2; i++) {
        state_pause(s);
        set_int(s, "/a", i);
        assert_ok(state_resume(s, false));
        state_unwatch(watch(s, "/other"));
        assert_notes("");
        assert_ok(i == 1 ? state_flush(s) : state_set(s, "/b", state_null()));
        assert_notes(i == 1 ? "/a=0>1 a=1" : "/a=1>2 a=2");
    }
}

static state_status end_batch(state_draft root, void *ctx) {
    assert_ok(state_batch_end(ctx));
    assert_notes("");
    return state_draft_set(root, "/a", state_int(2));
}

static void a_batch_that_ends_in_a_transaction_delivers_after_it(void **state) {
    (void)state;
    state_store *s = observed_store();
    state_batch_begin(s);
    set_int(s, "/a", 1);
    assert_ok(state_update_with(s, end_batch, s));
    assert_notes("/a=0>2 a=2");
}

static void the_deferred_mode_wakes_once_for_each_flush(void **state) {
    (void)state;
    state_store *s = observed_store();
    assert_ok(state_defer(s, note_text, "wake"));
    set_int(s, "/a", 1);
    set_int(s, "/a", 2);
    assert_notes("wake");
    assert_ok(state_flush(s));
    assert_ok(state_flush(s));
    assert_notes("/a=0>2 a=2");
    set_int(s, "/a", 3);
    assert_ok(state_defer(s, NULL, NULL));
    set_int(s, "/a", 4);
    assert_notes("wake /a=2>3 a=3 /a=3>4 a=4");
}

static void a_deferred_batch_wakes_at_its_end(void **state) {
    (void)state;
    state_store *s = observed_store();
    assert_ok(state_defer(s, note_text, "wake"));
    set_int(s, "/a", 1);
    state_batch_begin(s);
    assert_ok(state_flush(s));
    set_int(s, "/a", 2);
    assert_notes("wake");
    assert_ok(state_batch_end(s));
    assert_notes("wake");
    assert_ok(state_flush(s));
    assert_notes("/a=0>2 a=2");
}

static void flush_at_once(void *ctx) {
    assert_ok(state_flush(ctx));
}

static void the_wake_hook_may_flush(void **state) {
    (void)state;
    state_store *s = observed_store();
    assert_ok(state_defer(s, flush_at_once, s));
    set_int(s, "/a", 1);
    set_int(s, "/a", 2);
    assert_notes("/a=0>1 a=1 /a=1>2 a=2");
}

static bool is_readable(int fd) {
    return poll(&(struct pollfd){fd, POLLIN, 0}, 1, 0) == 1;
}

static void *write_three(void *ctx) {
    for (int i = 1; i <= 3; i++)
        state_set(ctx, "/a", state_int(i));
    return NULL;
}

static void a_descriptor_is_readable_while_a_flush_is_due(void **state) {
    (void)state;
    state_store *s = observed_store();
    int fd, again;
    pthread_t writer;
    assert_ok(state_defer_fd(s, &fd));
    assert_false(is_readable(fd));
    assert_int_equal(pthread_create(&writer, NULL, write_three, s), 0);
    assert_int_equal(pthread_join(writer, NULL), 0);
    assert_ok(state_defer_fd(s, &again));
    assert_int_equal(again, fd);
    assert_true(is_readable(fd));
    assert_notes("");
    assert_ok(state_flush(s));
    assert_notes("/a=0>3 a=3");
    assert_false(is_readable(fd));
}

static void without_a_descriptor_the_store_is_not_deferred(void **state) {
    (void)state;
    state_store *s = observed_store();
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_NOFILE, &usual), 0);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, usual.rlim_max}), 0);
    const state_status status = state_defer_fd(s, &(int){0});
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &usual), 0);
    assert_status(STATE_ERR_IO, status);
    assert_message_has("cannot make a pipe");
    set_int(s, "/a", 1);
    assert_notes("/a=0>1 a=1");
}

static void a_long_pause_keeps_its_memory_flat(void **state) {
    (void)state;
    state_store *s = observed_store();
    size_t early = 0;
    state_pause(s);
    for (int i = 1; i <= 5000; i++) {
        state_draft d;
        assert_ok(state_begin(s, &(state_update_options){.label = i % 2 ? "odd" : "even"}, &d));
        state_draft_set(d, "/a", state_int(i));
        assert_ok(state_commit(d));
        early = i == 10 ? live_bytes() : early;
    }
    assert_int_equal(live_bytes(), early);
    assert_ok(state_resume(s, true));
    assert_notes("/a=0>5000 a=5000");
}

static void a_flush_without_memory_stays_pending(void **state) {
    (void)state;
    bool failed = true;
    for (size_t n = 0; failed; n++) {
        state_store *s = store_of("{}");
        size_t calls = 0;
        assert_ok(state_watch(s, "/*", count_change, &calls, NULL));
        state_batch_begin(s);
        set_int(s, "/a", 1);
        assert_ok(state_watch(s, "/*", count_change, &calls, NULL));
        set_int(s, "/b", 1);
        fail_allocation(n, true);
        const state_status status = state_batch_end(s);
        failed = stop_failing();
        assert_status(failed ? STATE_ERR_NOMEM : STATE_OK, status);
        assert_ok(state_flush(s));
        assert_int_equal(calls, 3);
    }
}

static void freeing_a_store_drops_what_is_pending(void **state) {
    (void)state;
    state_store *s;
    assert_ok(state_new(json("{'a':0}"), &s));
    watch_using(s, "", (state_watch_options){.flags = STATE_WATCH_EACH_COMMIT});
    watch(s, "/a");
    assert_ok(state_effect(s, note_read, "a", NULL));
    state_pause(s);
    set_int(s, "/a", 1);
    watch(s, "/a");
    state_free(s);
    assert_notes("a=0");
}

static void nulls_are_errors(void **state) {
    (void)state;
    int fd;
    state_batch_begin(NULL);
    state_pause(NULL);
    assert_status(STATE_ERR_ARGUMENT, state_batch_end(NULL));
    assert_status(STATE_ERR_ARGUMENT, state_resume(NULL, true));
    assert_status(STATE_ERR_ARGUMENT, state_flush(NULL));
    assert_status(STATE_ERR_ARGUMENT, state_defer(NULL, NULL, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_defer_fd(NULL, &fd));
    assert_status(STATE_ERR_ARGUMENT, state_defer_fd(store_of("0"), NULL));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(batches_nest_and_deliver_the_net_change),
        TEST(a_change_that_is_changed_back_delivers_nothing),
        TEST(one_that_joins_in_a_batch_starts_from_there),
        TEST(a_pause_loses_nothing),
        TEST(resuming_without_a_flush_waits_for_a_commit_or_a_flush),
        TEST(a_batch_that_ends_in_a_transaction_delivers_after_it),
        TEST(the_deferred_mode_wakes_once_for_each_flush),
        TEST(a_deferred_batch_wakes_at_its_end),
        TEST(the_wake_hook_may_flush),
        TEST(a_descriptor_is_readable_while_a_flush_is_due),
        TEST(without_a_descriptor_the_store_is_not_deferred),
        TEST(a_long_pause_keeps_its_memory_flat),
        TEST(a_flush_without_memory_stays_pending),
        TEST(freeing_a_store_drops_what_is_pending),
        TEST(nulls_are_errors),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
