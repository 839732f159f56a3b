/* The spinlock and the turn. */
#include "base/spinlock.h"
#include "base/turn.h"
#include "support/support.h"

#include <time.h>

typedef struct {
    spinlock lock;
    turn turn;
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

static void *double_in_turn(void *ctx) {
    tally *t = ctx;
    turn_take(&t->turn);
    t->total *= 2;
    turn_give_up(&t->turn);
    return NULL;
}

static void end_turn(turn *t) {
    turn_take(t);
    turn_destroy(t);
}

static void a_turn_is_kept_until_its_outermost_end(void **state) {
    (void)state;
    tally t = {0};
    pthread_t thread;
    assert_true(turn_init(&t.turn));
    turn_take(&t.turn);
    turn_take(&t.turn);
    assert_int_equal(pthread_create(&thread, NULL, double_in_turn, &t), 0);
    turn_give_up(&t.turn);
    linger();
    t.total = 21;
    turn_give_up(&t.turn);
    pthread_join(thread, NULL);
    assert_int_equal(t.total, 42);
    end_turn(&t.turn);
}

static void a_waiter_that_misses_its_signal_still_gets_the_turn(void **state) {
    (void)state;
    tally t = {0};
    pthread_t thread;
    assert_true(turn_init(&t.turn));
    turn_take(&t.turn);
    assert_int_equal(pthread_create(&thread, NULL, double_in_turn, &t), 0);
    while (atomic_load(&t.turn.waiters) == 0)
        linger();
    t.total = 21;
    atomic_store(&t.turn.holder, 0);
    pthread_join(thread, NULL);
    assert_int_equal(t.total, 42);
    end_turn(&t.turn);
}

enum { THREADS = 8, ROUNDS = 50000 };

static void *count_in_turn(void *ctx) {
    tally *t = ctx;
    for (int i = 0; i < ROUNDS; i++) {
        turn_take(&t->turn);
        t->total++;
        turn_give_up(&t->turn);
    }
    return NULL;
}

static void many_threads_take_turns(void **state) {
    (void)state;
    tally t = {0};
    pthread_t threads[THREADS];
    assert_true(turn_init(&t.turn));
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, count_in_turn, &t), 0);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(t.total, THREADS * ROUNDS);
    end_turn(&t.turn);
}

static unsigned overdue_waiters(turn *t) {
    pthread_mutex_lock(&t->mutex);
    const unsigned count = t->overdue;
    pthread_mutex_unlock(&t->mutex);
    return count;
}

static void an_overdue_waiter_is_not_overtaken(void **state) {
    (void)state;
    tally t = {.total = 21};
    pthread_t thread;
    assert_true(turn_init(&t.turn));
    turn_take(&t.turn);
    assert_int_equal(pthread_create(&thread, NULL, double_in_turn, &t), 0);
    while (overdue_waiters(&t.turn) == 0)
        linger();
    turn_give_up(&t.turn);
    const bool overtook = turn_try(&t.turn, 0) && t.total == 21;
    if (atomic_load(&t.turn.holder) == (uintptr_t)&this_thread)
        turn_give_up(&t.turn);
    pthread_join(thread, NULL);
    assert_false(overtook);
    end_turn(&t.turn);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_spinlock_outwaits_a_slow_holder),
        TEST(a_turn_is_kept_until_its_outermost_end),
        TEST(a_waiter_that_misses_its_signal_still_gets_the_turn),
        TEST(many_threads_take_turns),
        TEST(an_overdue_waiter_is_not_overtaken),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
