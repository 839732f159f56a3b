/* What the child of a fork can do with its parent's stores. A child that hangs gets an alarm. */
#include "threads/crew.h"

#include "base/checkers.h"
#include "support/journal.h"
#include "support/scratch.h"

#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* Neither the sanitizers' allocators nor qemu's own locks survive a fork beside busy threads. */
static bool forks_freely(void) {
    return !BUILT_WITH_SANITIZER && getenv("EMULATOR") == NULL;
}

static state_store *s;
static state_subscription *listener;
static state_computed *computed;
static int fd;
static size_t calls;
static atomic_bool inside, may_leave;

#define EXPECT(condition) expect(condition, #condition)

static void expect(bool holds, const char *text) {
    if (holds)
        return;
    print_error("in the child: %s; the last error is: %s\n", text, state_last_error()->message);
    _exit(1);
}

static bool succeeds_in_child(void (*fn)(void)) {
    const pid_t child = fork();
    if (child == 0) {
        alarm(60);
        fn();
        _exit(0);
    }
    int status = -1;
    return child > 0 && waitpid(child, &status, 0) == child && status == 0;
}

static bool is_due(void) {
    struct pollfd due = {fd, POLLIN, 0};
    return poll(&due, 1, 0) == 1 && due.revents == POLLIN;
}

static void flush_what_is_due(void) {
    EXPECT(is_due());
    EXPECT(state_flush(s) == STATE_OK && calls == 1 && !is_due());
    EXPECT(fcntl(fd, F_GETFD) == FD_CLOEXEC);
}

static void commit_and_leave_it_due(void) {
    EXPECT(!is_due());
    EXPECT(state_set(s, "/a", state_int(9)) == STATE_OK && is_due());
}

static void each_process_has_its_own_wake_ups(void **state) {
    (void)state;
    s = store_of("{'a':0}");
    calls = 0;
    assert_ok(state_watch(s, "/a", count_change, &calls, NULL));
    const int lower = open("/dev/null", O_RDONLY);
    assert_ok(state_defer_fd(s, &fd));
    set_int(s, "/a", 1);
    assert_true(succeeds_in_child(flush_what_is_due));

    /* The child's new pipe now gets other numbers, and its write end that of the old read end. */
    assert_int_equal(close(lower), 0);
    assert_true(succeeds_in_child(flush_what_is_due));
    assert_true(is_due());
    assert_ok(state_flush(s));
    assert_int_equal(calls, 1);
    assert_true(succeeds_in_child(commit_and_leave_it_due));
    assert_false(is_due());
}

static void find_the_file_untouched(void) {
    char byte;
    EXPECT(read(fd, &byte, 1) == 1 && byte == 0);
}

static void reuse_the_number_and_fork(void) {
    EXPECT(dup2(open("/dev/zero", O_RDONLY), fd) == fd);
    EXPECT(succeeds_in_child(find_the_file_untouched));
    const int old = fd;
    EXPECT(state_defer_fd(s, &fd) == STATE_OK && fd != old);
    commit_and_leave_it_due();
}

static void a_daemon_may_close_the_descriptor(void **state) {
    (void)state;
    s = store_of("{'a':0}");
    assert_ok(state_defer_fd(s, &fd));
    assert_true(succeeds_in_child(reuse_the_number_and_fork));
}

static void read_and_save(void) {
    state_value root, parsed;
    state_snapshot(s, &root);
    EXPECT(state_save(s, "child.json") == STATE_OK);
    EXPECT(state_parse_file("child.json", 0, &parsed) == STATE_OK && state_equal(parsed, root));
    EXPECT(state_as_int(state_field(root, "a")) == (int64_t)state_version(s));
    state_release(parsed);
    state_release(root);
}

static state_status never_runs(state_reader *r, void *ctx) {
    (void)r, (void)ctx;
    _exit(1);
}

static void use_an_orphan(void) {
    state_value v;
    read_and_save();
    EXPECT(state_set(s, "/a", state_int(5)) == STATE_ERR_STALE);
    EXPECT(strstr(state_last_error()->message, "forked") != NULL);
    EXPECT(state_watch(s, "", count_change, &calls, NULL) == STATE_ERR_STALE);
    EXPECT(state_protect(s, "", STATE_READONLY, NULL) == STATE_ERR_STALE);
    EXPECT(state_effect(s, never_runs, NULL, NULL) == STATE_ERR_STALE);
    EXPECT(state_rebind(listener, state_missing()) == STATE_ERR_STALE);
    EXPECT(state_computed_get(computed, &v) == STATE_ERR_STALE);
    EXPECT(state_evaluate(s, "", &v) == STATE_ERR_STALE);
    EXPECT(state_flush(s) == STATE_ERR_STALE);
    EXPECT(state_undo(s) != STATE_OK);
    state_pause(s);
    state_unwatch(listener);
    state_snapshot(s, &v);
    state_free(s);

    EXPECT(state_new(v, &s) == STATE_OK && state_set(s, "/a", state_int(7)) == STATE_OK);
}

static void stay_inside(void) {
    inside = true;
    await(&may_leave);
}

static void stay_in_listener(const state_change *change, void *ctx) {
    count_change(change, ctx);
    stay_inside();
}

static state_status stay_in_transaction(state_draft root, void *ctx) {
    (void)ctx;
    state_draft_set(root, "/a", state_int(1));
    stay_inside();
    return STATE_OK;
}

static state_status read_a(state_reader *r, void *ctx, state_value *out) {
    (void)ctx;
    return state_freeze(state_read(r, "/a"), out);
}

static void start_store(void) {
    s = store_of("{'a':0}");
    inside = may_leave = false;
    calls = 0;
    assert_ok(state_watch(s, "/a", stay_in_listener, &calls, &listener));
    assert_ok(state_compute(s, read_a, NULL, &computed));
    assert_ok(state_history_keep(s, 4));
}

static void write_slowly(void *in_transaction, size_t place) {
    (void)place;
    CHECK_OK(*(bool *)in_transaction ? state_update(s, stay_in_transaction)
                                     : state_set(s, "/a", state_int(1)));
}

static void (*in_child)(void);

static void fork_meanwhile(void *ctx, size_t place) {
    (void)ctx, (void)place;
    await(&inside);
    CHECK(succeeds_in_child(in_child));
    may_leave = true;
}

static void a_store_that_another_thread_had_locked_is_an_orphan(void **state) {
    (void)state;
    in_child = use_an_orphan;
    for (int i = 0; i <= 1; i++) {
        start_store();
        RUN_CREW(&(bool){i == 1}, {write_slowly, false}, {fork_meanwhile, false});
        set_int(s, "/a", 2);
        assert_int_equal(calls, 2);
    }
}

static void flush(void *ctx, size_t place) {
    (void)ctx, (void)place;
    CHECK_OK(state_flush(s));
}

static void take_over_the_loop(void) {
    may_leave = true;
    EXPECT(state_set(s, "/a", state_int(2)) == STATE_OK && is_due());
    EXPECT(state_flush(s) == STATE_OK && calls == 2 && !is_due());
    state_unwatch(listener);
}

static void another_threads_deferred_listener_leaves_the_store_whole(void **state) {
    (void)state;
    start_store();
    assert_ok(state_defer_fd(s, &fd));
    set_int(s, "/a", 1);
    in_child = take_over_the_loop;
    RUN_CREW(NULL, {flush, false}, {fork_meanwhile, false});
}

static state_draft around_fork;

static void increment_in(state_draft d) {
    state_draft_set(d, "/a", state_int(state_as_int(state_draft_get(d, "/a")) + 1));
    state_draft_set(d, "/list", STATE_ARRAY(state_draft_get(d, "/a"), state_double(0.5)));
}

static void keep_writing(void *ctx, size_t place) {
    (void)ctx, (void)place;
    state_draft d;
    CHECK_OK(state_begin(s, NULL, &d));
    increment_in(d);
    CHECK_OK(state_commit(d));
}

static void keep_saving(void *ctx, size_t place) {
    (void)ctx, (void)place;
    CHECK_OK(state_save(s, "parent.json"));
}

static void *make_a_store(void *made) {
    state_store *own;
    *(bool *)made = state_new(STATE_ARRAY(state_int(1)), &own) == STATE_OK;
    state_free(own);
    return NULL;
}

static bool a_new_thread_works(void) {
    pthread_t thread;
    bool made = false;
    return pthread_create(&thread, NULL, make_a_store, &made) == 0 &&
           pthread_join(thread, NULL) == 0 && made;
}

static void keep_starting_threads(void *ctx, size_t place) {
    (void)ctx, (void)place;
    CHECK(a_new_thread_works());
}

static void use_what_may_be_an_orphan(void) {
    read_and_save();
    EXPECT(a_new_thread_works());
    const state_status status = state_set(s, "/b", state_int(1));
    EXPECT(status == STATE_OK || status == STATE_ERR_STALE);
}

static void commit_in_child(void) {
    increment_in(around_fork);
    EXPECT(state_commit(around_fork) == STATE_OK);
    read_and_save();
    EXPECT(state_set(s, "/b", state_int(1)) == STATE_OK);
}

static void fork_often(void *ctx, size_t place) {
    (void)ctx, (void)place;
    for (int i = 0; i < 50; i++) {
        CHECK(succeeds_in_child(use_what_may_be_an_orphan));
        CHECK_OK(state_begin(s, NULL, &around_fork));
        CHECK(succeeds_in_child(commit_in_child));
        CHECK_OK(state_abort(around_fork));
    }
}

/* On the library's own allocator, whose locks are the point. */
static void forking_beside_busy_threads(void **state) {
    (void)state;
    if (!forks_freely())
        skip();
    assert_ok(state_use_allocator(NULL, NULL));
    assert_ok(state_new(STATE_OBJECT({"a", state_int(0)}), &s));
    RUN_CREW(NULL, {keep_writing, true}, {keep_saving, true}, {keep_starting_threads, true},
             {fork_often, false});
    state_free(s);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(each_process_has_its_own_wake_ups),
        TEST(a_daemon_may_close_the_descriptor),
        SCRATCH_TEST(a_store_that_another_thread_had_locked_is_an_orphan),
        TEST(another_threads_deferred_listener_leaves_the_store_whole),
        SCRATCH_TEST(forking_beside_busy_threads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
