#include "base/spinlock.h"

#include <time.h>

enum { SPINS = 2000 };

static bool is_set(const atomic_bool *flag) {
    return atomic_load_explicit(flag, memory_order_relaxed);
}

void spin_wait(spinlock *lock) {
    for (unsigned tries = 0; tries < SPINS && is_set(&lock->wanted);)
        tries++;
    for (unsigned tries = 0;
         is_set(&lock->held) || atomic_exchange_explicit(&lock->held, true, memory_order_acquire);
         tries++) {
        if (!is_set(&lock->wanted))
            atomic_store_explicit(&lock->wanted, true, memory_order_relaxed);

        /* The holder has lost its core. Sleep, since a yield lets no lower priority run. */
        if (tries >= SPINS)
            (void)nanosleep(&(struct timespec){.tv_nsec = 1000}, NULL);
    }
    atomic_store_explicit(&lock->wanted, false, memory_order_relaxed);
}
