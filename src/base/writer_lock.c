#include "base/writer_lock.h"

#include "base/cancel.h"
#include "base/timed_wait.h"

enum { SPINS = 200, FIRST_PAUSE_NS = 100000, PATIENCE_NS = 1000000, SECOND_NS = 1000000000 };

/* The holder of a lock that only an overdue waiter may take. */
enum { RESERVED = 1 };

FAST_THREAD_LOCAL char this_thread;

bool writer_lock_init(writer_lock *lock) {
    bool made = timed_wait_init(&lock->released);
    if (made && pthread_mutex_init(&lock->mutex, NULL) != 0) {
        (void)pthread_cond_destroy(&lock->released);
        made = false;
    }
    return made;
}

void writer_lock_destroy(writer_lock *lock) {
    /* The last holder may still be inside writer_lock_hand_on(). */
    (void)pthread_mutex_lock(&lock->mutex);
    (void)pthread_mutex_unlock(&lock->mutex);
    (void)pthread_mutex_destroy(&lock->mutex);
    (void)pthread_cond_destroy(&lock->released);
}

/* The lock may have been lent to this thread, so the load acquires. */
static bool take_again(writer_lock *lock) {
    if (atomic_load_explicit(&lock->holder, memory_order_acquire) != thread_name())
        return false;
    lock->depth++;
    return true;
}

static void sleep_until_taken(writer_lock *lock) {
    const int64_t start = timed_wait_now();
    bool overdue = false;
    atomic_fetch_add(&lock->waiters, 1);
    for (int64_t pause = FIRST_PAUSE_NS; !writer_lock_try(lock, 0) && !take_again(lock) &&
                                         !(overdue && writer_lock_try(lock, RESERVED));
         pause = MIN(pause * 2, SECOND_NS)) {
        const int64_t now = timed_wait_now();
        if (!overdue && now - start >= PATIENCE_NS) {
            overdue = true;
            lock->overdue++;
        }
        (void)timed_wait_until(&lock->released, &lock->mutex, now + pause);
    }
    lock->overdue -= overdue;
    atomic_fetch_sub(&lock->waiters, 1);
}

/* Waiting for a lock is no cancellation point. */
static cancel_state begin_waiting(writer_lock *lock) {
    const cancel_state saved = cancel_hold();
    (void)pthread_mutex_lock(&lock->mutex);
    return saved;
}

static void end_waiting(writer_lock *lock, cancel_state saved) {
    (void)pthread_mutex_unlock(&lock->mutex);
    cancel_restore(saved);
}

void writer_lock_wait(writer_lock *lock) {
    if (take_again(lock))
        return;
    for (unsigned tries = 0; tries < SPINS; tries++)
        if (atomic_load_explicit(&lock->holder, memory_order_relaxed) == 0 &&
            writer_lock_try(lock, 0))
            return;
    const cancel_state saved = begin_waiting(lock);
    sleep_until_taken(lock);
    end_waiting(lock, saved);
}

/* Under the mutex. A signal would do only if any thread that it might wake can take the lock. */
static void vacate_lock(writer_lock *lock) {
    const bool wake_all = lock->overdue > 0 || lock->sleepers > 0;
    atomic_store_explicit(&lock->holder, lock->overdue > 0 ? RESERVED : 0, memory_order_release);
    (void)(wake_all ? pthread_cond_broadcast(&lock->released)
                    : pthread_cond_signal(&lock->released));
}

void writer_lock_hand_on(writer_lock *lock) {
    (void)pthread_mutex_lock(&lock->mutex);
    vacate_lock(lock);
    (void)pthread_mutex_unlock(&lock->mutex);
}

void writer_lock_await(writer_lock *lock) {
    const cancel_state saved = begin_waiting(lock);
    const unsigned notices = lock->notices;
    lock->sleepers++;
    vacate_lock(lock);
    while (lock->notices == notices)
        (void)pthread_cond_wait(&lock->released, &lock->mutex);
    sleep_until_taken(lock);
    lock->sleepers--;
    end_waiting(lock, saved);
}

void writer_lock_notify(writer_lock *lock) {
    if (lock->sleepers == 0)
        return;
    (void)pthread_mutex_lock(&lock->mutex);
    lock->notices++;
    (void)pthread_cond_broadcast(&lock->released);
    (void)pthread_mutex_unlock(&lock->mutex);
}

/* Under the mutex. */
static void pass_to(writer_lock *lock, uintptr_t thread) {
    lock->depth = 0;
    atomic_store_explicit(&lock->holder, thread, memory_order_release);
    (void)pthread_cond_broadcast(&lock->released);
}

void writer_lock_lend(writer_lock *lock, uintptr_t borrower) {
    const cancel_state saved = begin_waiting(lock);
    const unsigned depth = lock->depth;
    pass_to(lock, borrower);
    while (atomic_load_explicit(&lock->holder, memory_order_relaxed) != thread_name())
        (void)pthread_cond_wait(&lock->released, &lock->mutex);
    lock->depth = depth;
    end_waiting(lock, saved);
}

void writer_lock_repay(writer_lock *lock, uintptr_t lender) {
    (void)pthread_mutex_lock(&lock->mutex);
    pass_to(lock, lender);
    (void)pthread_mutex_unlock(&lock->mutex);
}

bool writer_lock_inherit(writer_lock *lock) {
    const uintptr_t holder = atomic_load(&lock->holder);
    const bool own = holder == thread_name();
    *lock = (writer_lock){.holder = own ? holder : 0, .depth = own ? lock->depth : 0};
    (void)writer_lock_init(lock);
    return own || holder <= RESERVED;
}
