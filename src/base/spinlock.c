#include "base/spinlock.h"

#include <time.h>

enum { SPINS = 2000 };

void spin_wait(spinlock *lock) {
    for (unsigned tries = 0;; tries++) {
        if (!atomic_load_explicit(&lock->held, memory_order_relaxed) &&
            !atomic_exchange_explicit(&lock->held, true, memory_order_acquire))
            return;

        /* The holder has lost its core. Sleep, since a yield lets no lower priority run. */
        if (tries >= SPINS)
            (void)nanosleep(&(struct timespec){.tv_nsec = 1000}, NULL);
    }
}
