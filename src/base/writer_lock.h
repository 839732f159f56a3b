/*
 * A lock that its holder may take again, and that costs one atomic operation where a mutex costs
 * two: giving it up is a plain store unless somebody waits. A waiter that arrives during that very
 * store misses its signal, so waiters also look again after a pause that starts short and doubles.
 *
 * A running thread may overtake one that sleeps, which saves a context switch each time. But
 * once a sleeper has waited for a millisecond, the lock is kept for it.
 */
#ifndef BASE_WRITER_LOCK_H
#define BASE_WRITER_LOCK_H

#include "base/compiler.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    _Atomic uintptr_t holder; /* names a thread, or is 0 */
    unsigned depth;           /* how many more times the holder has taken it */
    atomic_uint waiters;
    unsigned overdue;  /* of those; under the mutex */
    unsigned sleepers; /* in writer_lock_await(); changes under both the lock and the mutex */
    unsigned notices;  /* likewise */
    pthread_mutex_t mutex;
    pthread_cond_t released;
} writer_lock;

extern FAST_THREAD_LOCAL char this_thread;

/* No two living threads have the same, and a forked child has that of the thread that forked. */
static inline uintptr_t thread_name(void) {
    return (uintptr_t)&this_thread;
}

/* For a lock that is all zero. False if the system lacks the resources. */
bool writer_lock_init(writer_lock *lock);

/* This thread has the lock, and no other wants it. */
void writer_lock_destroy(writer_lock *lock);

/*
 * A condition variable: releases the lock, which is held just once, sleeps until a later holder
 * calls writer_lock_notify(), and takes it again.
 */
void writer_lock_await(writer_lock *lock);
void writer_lock_notify(writer_lock *lock);

/* Makes `borrower` the holder, and no other thread, and sleeps until that one repays. */
void writer_lock_lend(writer_lock *lock, uintptr_t borrower);
void writer_lock_repay(writer_lock *lock, uintptr_t lender);

/* In the child of a fork: forgets the other threads. False if one of them was the holder. */
bool writer_lock_inherit(writer_lock *lock);

void writer_lock_wait(writer_lock *lock);
void writer_lock_hand_on(writer_lock *lock);

/* Takes the lock if its holder is `vacant`. */
static inline bool writer_lock_try(writer_lock *lock, uintptr_t vacant) {
    return atomic_compare_exchange_strong_explicit(&lock->holder, &vacant, thread_name(),
                                                   memory_order_acquire, memory_order_relaxed);
}

static inline void writer_lock_take(writer_lock *lock) {
    if (UNLIKELY(!writer_lock_try(lock, 0)))
        writer_lock_wait(lock);
}

static inline void writer_lock_release(writer_lock *lock) {
    if (UNLIKELY(lock->depth > 0))
        lock->depth--;
    else if (LIKELY(atomic_load_explicit(&lock->waiters, memory_order_relaxed) == 0))
        atomic_store_explicit(&lock->holder, 0, memory_order_release);
    else
        writer_lock_hand_on(lock);
}

#endif
