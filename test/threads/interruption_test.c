/* Threads that are cancelled, that get signals, or that a real-time thread preempts. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE 1 /* for the affinity of threads */
#endif

#include "threads/crew.h"

#include "store/store.h"
#include "support/journal.h"
#include "support/scratch.h"

#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static state_store *s;
static size_t calls;

static void listen_with_io(const state_change *change, void *ctx) {
    pthread_testcancel();
    count_change(change, ctx);
}

static state_status react_with_io(state_reader *r, void *ctx) {
    state_read(r, "/a");
    listen_with_io(NULL, ctx);
    return STATE_OK;
}

static void wake_with_io(void *ctx) {
    listen_with_io(NULL, ctx);
}

/* The request is pending all the while, so the first cancellation point would end the thread. */
static void *work_while_cancelled(void *finished) {
    (void)pthread_cancel(pthread_self());
    int fd;
    state_store *own;
    *(bool *)finished =
        state_watch(s, "/a", listen_with_io, &calls, NULL) == STATE_OK &&
        state_effect(s, react_with_io, &calls, NULL) == STATE_OK &&
        state_set(s, "/a", state_int(1)) == STATE_OK &&
        state_defer(s, wake_with_io, &calls) == STATE_OK &&
        state_set(s, "/a", state_int(2)) == STATE_OK && state_defer_fd(s, &fd) == STATE_OK &&
        state_flush(s) == STATE_OK && state_save(s, "state.json") == STATE_OK &&
        state_load(s, "state.json") == STATE_OK && state_new(state_null(), &own) == STATE_OK &&
        state_defer_fd(own, &fd) == STATE_OK && (state_free(own), true);
    pthread_testcancel();
    return NULL;
}

static void assert_ends_cancelled(pthread_t thread) {
    void *result = NULL;
    assert_int_equal(pthread_join(thread, &result), 0);
    assert_true(result == PTHREAD_CANCELED); /* NOLINT(performance-no-int-to-ptr) */
}

static void cancellation_waits_until_a_call_has_returned(void **state) {
    (void)state;
    s = store_of("{'a':0}");
    calls = 0;
    pthread_t thread;
    bool finished = false;
    assert_int_equal(pthread_create(&thread, NULL, work_while_cancelled, &finished), 0);
    assert_ends_cancelled(thread);
    assert_true(finished);
    assert_int_equal(calls, 6);
    set_int(s, "/a", 3);
}

static void *write_while_cancelled(void *status) {
    (void)pthread_cancel(pthread_self());
    *(state_status *)status = state_set(s, "/a", state_int(1));
    pthread_testcancel();
    return NULL;
}

static void waiting_for_a_lock_is_no_cancellation_point(void **state) {
    (void)state;
    s = store_of("{'a':0}");
    pthread_t thread;
    state_status status = STATE_ERR_ABORTED;
    spin_lock(&s->publishing);
    store_lock(s);
    assert_int_equal(pthread_create(&thread, NULL, write_while_cancelled, &status), 0);
    while (atomic_load(&s->lock.waiters) == 0)
        sched_yield();
    store_unlock(s);
    await(&s->publishing.wanted);
    nanosleep(&(struct timespec){.tv_nsec = 5000000}, NULL); /* so that it sleeps too */
    spin_unlock(&s->publishing);
    assert_ends_cancelled(thread);
    assert_ok(status);
}

static pthread_t target;
static atomic_bool has_target, target_is_done, storm_is_over;
static atomic_uint sent; /* not those handled, since TSan puts handlers off */
static _Atomic uint64_t version_in_handler;

static void on_signal(int number) {
    (void)number;
    version_in_handler = state_version(s); /* NOLINT(bugprone-signal-handler) */
}

static void send_signals(void *ctx, size_t place) {
    (void)ctx, (void)place;
    for (await(&has_target); !target_is_done; nanosleep(&(struct timespec){0, 50000}, NULL)) {
        CHECK(pthread_kill(target, SIGUSR1) == 0);
        sent++;
    }
    storm_is_over = true;
}

static void await_signals(void) {
    for (const unsigned enough = sent + 5; sent < enough;)
        sched_yield();
}

/* Keeps the target waiting to open the FIFO, to read from it, and for the writer lock. */
static void keep_target_waiting(void *ctx, size_t place) {
    (void)ctx, (void)place;
    state_draft d;
    CHECK_OK(state_begin(s, NULL, &d));
    await_signals();
    const int fifo = open("fifo", O_WRONLY);
    CHECK(write(fifo, "{\"a\":", 5) == 5);
    await_signals();
    CHECK(write(fifo, "1}", 2) == 2 && close(fifo) == 0);
    await_signals();
    CHECK_OK(state_abort(d));
}

static void work_under_signals(void *ctx, size_t place) {
    (void)ctx, (void)place;
    target = pthread_self();
    has_target = true;
    CHECK_OK(state_load(s, "fifo"));
    for (int i = 2; i <= 20; i++) {
        CHECK_OK(state_set(s, "/a", state_int(i)));
        CHECK_OK(state_flush(s));
        CHECK_OK(state_save(s, "state.json"));
    }
    while (version_in_handler < state_version(s))
        sched_yield();
    target_is_done = true;
    await(&storm_is_over);
}

static void signals_interrupt_no_call(void **state) {
    (void)state;
    s = store_of("{'a':0}");
    calls = 0;
    assert_ok(state_watch(s, "/a", count_change, &calls, NULL));
    assert_ok(state_defer_fd(s, &(int){0}));
    assert_int_equal(mkfifo("fifo", 0600), 0);
    const struct sigaction without_restart = {.sa_handler = on_signal};
    assert_int_equal(sigaction(SIGUSR1, &without_restart, NULL), 0);
    RUN_CREW(NULL, {work_under_signals, false}, {keep_target_waiting, false},
             {send_signals, false});
    assert_int_equal(calls, 19);
    assert_int_equal(version_in_handler, 20);
    assert_file("{\"a\":20}", "state.json");
}

#ifdef __linux__
static int64_t thread_cpu_ms(void) {
    struct timespec used;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    return (int64_t)used.tv_sec * 1000 + used.tv_nsec / 1000000;
}

static void *snapshot_in_real_time(void *cpu_ms) {
    if (pthread_setschedparam(pthread_self(), SCHED_FIFO,
                              &(struct sched_param){.sched_priority = 1}) != 0) {
        s->publishing.wanted = true;
        return NULL;
    }
    state_value root;
    const int64_t start = thread_cpu_ms();
    state_snapshot(s, &root);
    *(int64_t *)cpu_ms = thread_cpu_ms() - start;
    state_release(root);
    return NULL;
}

/* A reader that kept the core would spin until the kernel throttles it, after 950 ms. */
static void a_real_time_reader_lets_a_preempted_writer_finish(void **state) {
    (void)state;
    s = store_of("{}");
    cpu_set_t usual, one;
    assert_int_equal(sched_getaffinity(0, sizeof usual, &usual), 0);
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    assert_int_equal(sched_setaffinity(0, sizeof one, &one), 0);

    pthread_t reader;
    int64_t cpu_ms = -1;
    spin_lock(&s->publishing);
    assert_int_equal(pthread_create(&reader, NULL, snapshot_in_real_time, &cpu_ms), 0);
    await(&s->publishing.wanted);
    spin_unlock(&s->publishing);
    assert_int_equal(pthread_join(reader, NULL), 0);
    assert_int_equal(sched_setaffinity(0, sizeof usual, &usual), 0);
    if (cpu_ms < 0)
        skip(); /* it takes a privilege */
    assert_in_range(cpu_ms, 0, 300);
}
#endif

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(cancellation_waits_until_a_call_has_returned),
        TEST(waiting_for_a_lock_is_no_cancellation_point),
        SCRATCH_TEST(signals_interrupt_no_call),
#ifdef __linux__
        TEST(a_real_time_reader_lets_a_preempted_writer_finish),
#endif
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
