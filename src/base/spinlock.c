#include "base/spinlock.h"

#include "base/cancel.h"

#include <time.h>

enum { SPINS_BEFORE_NAP = 2000, NAP_NS = 50000 };

/*
 * Lets a holder run that has lost its core. A yield would not let a lower priority run, and a much
 * shorter sleep is over, for a real-time thread, before the kernel has switched to another.
 */
static void nap(void) {
    const cancel_state saved = cancel_hold();
    (void)nanosleep(&(struct timespec){.tv_nsec = NAP_NS}, NULL);
    cancel_restore(saved);
}

static bool is_set(const atomic_bool *flag) {
    return atomic_load_explicit(flag, memory_order_relaxed);
}

void spin_wait(spinlock *lock) {
    for (unsigned tries = 0; tries < SPINS_BEFORE_NAP && is_set(&lock->wanted);)
        tries++;
    for (unsigned tries = 0;
         is_set(&lock->held) || atomic_exchange_explicit(&lock->held, true, memory_order_acquire);
         tries++) {
        if (!is_set(&lock->wanted))
            atomic_store_explicit(&lock->wanted, true, memory_order_relaxed);
        if (tries >= SPINS_BEFORE_NAP)
            nap();
    }
    atomic_store_explicit(&lock->wanted, false, memory_order_relaxed);
}
