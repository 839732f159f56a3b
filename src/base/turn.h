/*
 * A lock that its holder may take again, and that costs one atomic operation where a mutex costs
 * two: giving it up is a plain store unless somebody waits. A waiter that arrives during that very
 * store misses its signal, so waiters also look again after a pause that starts short and doubles.
 *
 * A running thread may overtake one that sleeps, which saves a context switch for each turn. But
 * once a sleeper has waited for a millisecond, the turn is kept for it.
 */
#ifndef BASE_TURN_H
#define BASE_TURN_H

#include "base/compiler.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    _Atomic uintptr_t holder; /* names a thread, or is 0 */
    unsigned depth;           /* how many more times the holder has taken it */
    atomic_uint waiters;
    unsigned overdue; /* of those; under the mutex */
    pthread_mutex_t mutex;
    pthread_cond_t given_up;
} turn;

/* Its address names this thread. */
extern FAST_THREAD_LOCAL char this_thread;

/* For a turn that is all zero. False if the system lacks the resources. */
bool turn_init(turn *t);

/* This thread has the turn, and no other wants it. */
void turn_destroy(turn *t);

void turn_wait(turn *t);
void turn_hand_on(turn *t);

/* Takes the turn if its holder is `vacant`. */
static inline bool turn_try(turn *t, uintptr_t vacant) {
    return atomic_compare_exchange_strong_explicit(&t->holder, &vacant, (uintptr_t)&this_thread,
                                                   memory_order_acquire, memory_order_relaxed);
}

static inline void turn_take(turn *t) {
    if (UNLIKELY(!turn_try(t, 0)))
        turn_wait(t);
}

static inline void turn_give_up(turn *t) {
    if (UNLIKELY(t->depth > 0))
        t->depth--;
    else if (LIKELY(atomic_load_explicit(&t->waiters, memory_order_relaxed) == 0))
        atomic_store_explicit(&t->holder, 0, memory_order_release);
    else
        turn_hand_on(t);
}

#endif
