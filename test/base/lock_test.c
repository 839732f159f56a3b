/* The spinlock and the writer lock. */
#include "base/spinlock.h"
#include "base/writer_lock.h"
#include "support/support.h"

#include <time.h>

typedef struct {
    spinlock lock;
    writer_lock writer;
    long total;
} tally;

static void linger(void) {
    (void)nanosleep(&(struct timespec){.tv_nsec = 20000000}, NULL);
}

static void *double_under_lock(void *ctx) {
    tally *t = ctx;
    spin_lock(&t->lock);
    t->total *= 2;
    spin_unlock(&t->lock);
    return NULL;
}

static void a_spinlock_outwaits_a_slow_holder(void **state) {
    (void)state;
    tally t = {0};
    pthread_t thread;
    spin_lock(&t.lock);
    assert_int_equal(pthread_create(&thread, NULL, double_under_lock, &t), 0);
    linger();
    t.total = 21;
    spin_unlock(&t.lock);
    pthread_join(thread, NULL);
    assert_int_equal(t.total, 42);
}

static void *double_as_writer(void *ctx) {
    tally *t = ctx;
    writer_lock_take(&t->writer);
    t->total *= 2;
    writer_lock_release(&t->writer);
    return NULL;
}

static void end_lock(writer_lock *t) {
    writer_lock_take(t);
    writer_lock_destroy(t);
}

static void a_lock_is_kept_until_its_outermost_end(void **state) {
    (void)state;
    tally t = {0};
    pthread_t thread;
    assert_true(writer_lock_init(&t.writer));
    writer_lock_take(&t.writer);
    writer_lock_take(&t.writer);
    assert_int_equal(pthread_create(&thread, NULL, double_as_writer, &t), 0);
    writer_lock_release(&t.writer);
    linger();
    t.total = 21;
    writer_lock_release(&t.writer);
    pthread_join(thread, NULL);
    assert_int_equal(t.total, 42);
    end_lock(&t.writer);
}

static void a_waiter_that_misses_its_signal_still_gets_the_lock(void **state) {
    (void)state;
    tally t = {0};
    pthread_t thread;
    assert_true(writer_lock_init(&t.writer));
    writer_lock_take(&t.writer);
    assert_int_equal(pthread_create(&thread, NULL, double_as_writer, &t), 0);
    while (atomic_load(&t.writer.waiters) == 0)
        linger();
    t.total = 21;
    atomic_store(&t.writer.holder, 0);
    pthread_join(thread, NULL);
    assert_int_equal(t.total, 42);
    end_lock(&t.writer);
}

enum { THREADS = 8, ROUNDS = 50000 };

static void *count_as_writer(void *ctx) {
    tally *t = ctx;
    for (int i = 0; i < ROUNDS; i++) {
        writer_lock_take(&t->writer);
        t->total++;
        writer_lock_release(&t->writer);
    }
    return NULL;
}

static void many_threads_hold_it_one_at_a_time(void **state) {
    (void)state;
    tally t = {0};
    pthread_t threads[THREADS];
    assert_true(writer_lock_init(&t.writer));
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, count_as_writer, &t), 0);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(t.total, THREADS * ROUNDS);
    end_lock(&t.writer);
}

static unsigned overdue_waiters(writer_lock *t) {
    pthread_mutex_lock(&t->mutex);
    const unsigned count = t->overdue;
    pthread_mutex_unlock(&t->mutex);
    return count;
}

static void an_overdue_waiter_is_not_overtaken(void **state) {
    (void)state;
    tally t = {.total = 21};
    pthread_t thread;
    assert_true(writer_lock_init(&t.writer));
    writer_lock_take(&t.writer);
    assert_int_equal(pthread_create(&thread, NULL, double_as_writer, &t), 0);
    while (overdue_waiters(&t.writer) == 0)
        linger();
    writer_lock_release(&t.writer);
    const bool overtook = writer_lock_try(&t.writer, 0) && t.total == 21;
    if (atomic_load(&t.writer.holder) == thread_name())
        writer_lock_release(&t.writer);
    pthread_join(thread, NULL);
    assert_false(overtook);
    end_lock(&t.writer);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_spinlock_outwaits_a_slow_holder),
        TEST(a_lock_is_kept_until_its_outermost_end),
        TEST(a_waiter_that_misses_its_signal_still_gets_the_lock),
        TEST(many_threads_hold_it_one_at_a_time),
        TEST(an_overdue_waiter_is_not_overtaken),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
