/* A lock that is held for a few instructions. All zero is unlocked. */
#ifndef BASE_SPINLOCK_H
#define BASE_SPINLOCK_H

#include "base/compiler.h"

#include <stdatomic.h>
#include <stdbool.h>

typedef struct {
    atomic_bool held;
    atomic_bool wanted; /* somebody waits, and a thread that locks in a loop must let them in */
} spinlock;

void spin_wait(spinlock *lock);

static inline void spin_lock(spinlock *lock) {
    if (UNLIKELY(atomic_load_explicit(&lock->wanted, memory_order_relaxed) ||
                 atomic_exchange_explicit(&lock->held, true, memory_order_acquire)))
        spin_wait(lock);
}

static inline void spin_unlock(spinlock *lock) {
    atomic_store_explicit(&lock->held, false, memory_order_release);
}

#endif
