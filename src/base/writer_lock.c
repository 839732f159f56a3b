#include "base/writer_lock.h"

#include <time.h>

enum { SPINS = 200, FIRST_PAUSE_NS = 100000, PATIENCE_NS = 1000000, SECOND_NS = 1000000000 };

/* The holder of a lock that only an overdue waiter may take. */
enum { RESERVED = 1 };

FAST_THREAD_LOCAL char this_thread;

bool writer_lock_init(writer_lock *lock) {
    pthread_condattr_t attributes;
    if (pthread_condattr_init(&attributes) != 0)
        return false;
    bool made = pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC) == 0 &&
                pthread_cond_init(&lock->released, &attributes) == 0;
    (void)pthread_condattr_destroy(&attributes);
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

static int64_t now_ns(void) {
    struct timespec now;
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * SECOND_NS + now.tv_nsec;
}

static void sleep_until_taken(writer_lock *lock) {
    const int64_t start = now_ns();
    bool overdue = false;
    for (int64_t pause = FIRST_PAUSE_NS;
         !writer_lock_try(lock, 0) && !(overdue && writer_lock_try(lock, RESERVED));
         pause = MIN(pause * 2, SECOND_NS)) {
        const int64_t now = now_ns();
        if (!overdue && now - start >= PATIENCE_NS) {
            overdue = true;
            lock->overdue++;
        }
        const struct timespec until = {(time_t)((now + pause) / SECOND_NS),
                                       (long)((now + pause) % SECOND_NS)};
        (void)pthread_cond_timedwait(&lock->released, &lock->mutex, &until);
    }
    lock->overdue -= overdue;
}

void writer_lock_wait(writer_lock *lock) {
    if (atomic_load_explicit(&lock->holder, memory_order_relaxed) == (uintptr_t)&this_thread) {
        lock->depth++;
        return;
    }
    for (unsigned tries = 0; tries < SPINS; tries++)
        if (atomic_load_explicit(&lock->holder, memory_order_relaxed) == 0 &&
            writer_lock_try(lock, 0))
            return;

    /* Waiting for a lock is no cancellation point. */
    int cancellation;
    (void)pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
    (void)pthread_mutex_lock(&lock->mutex);
    atomic_fetch_add(&lock->waiters, 1);
    sleep_until_taken(lock);
    atomic_fetch_sub(&lock->waiters, 1);
    (void)pthread_mutex_unlock(&lock->mutex);
    (void)pthread_setcancelstate(cancellation, &cancellation);
}

void writer_lock_hand_on(writer_lock *lock) {
    (void)pthread_mutex_lock(&lock->mutex);
    atomic_store_explicit(&lock->holder, lock->overdue > 0 ? RESERVED : 0, memory_order_release);
    (void)(lock->overdue > 0 ? pthread_cond_broadcast(&lock->released)
                             : pthread_cond_signal(&lock->released));
    (void)pthread_mutex_unlock(&lock->mutex);
}
