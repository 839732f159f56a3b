#include "base/turn.h"

#include <time.h>

enum { SPINS = 200, FIRST_PAUSE_NS = 100000, SECOND_NS = 1000000000 };

FAST_THREAD_LOCAL char this_thread;

bool turn_init(turn *t) {
    pthread_condattr_t attributes;
    if (pthread_condattr_init(&attributes) != 0)
        return false;
    bool made = pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC) == 0 &&
                pthread_cond_init(&t->given_up, &attributes) == 0;
    (void)pthread_condattr_destroy(&attributes);
    if (made && pthread_mutex_init(&t->mutex, NULL) != 0) {
        (void)pthread_cond_destroy(&t->given_up);
        made = false;
    }
    return made;
}

void turn_destroy(turn *t) {
    /* The last holder may still be inside turn_hand_on(). */
    (void)pthread_mutex_lock(&t->mutex);
    (void)pthread_mutex_unlock(&t->mutex);
    (void)pthread_mutex_destroy(&t->mutex);
    (void)pthread_cond_destroy(&t->given_up);
}

static void sleep_until_taken(turn *t) {
    for (long pause = FIRST_PAUSE_NS; !turn_try(t); pause = MIN(pause * 2, SECOND_NS)) {
        struct timespec until;
        (void)clock_gettime(CLOCK_MONOTONIC, &until);
        until.tv_nsec += pause;
        until.tv_sec += until.tv_nsec / SECOND_NS;
        until.tv_nsec %= SECOND_NS;
        (void)pthread_cond_timedwait(&t->given_up, &t->mutex, &until);
    }
}

void turn_wait(turn *t) {
    if (atomic_load_explicit(&t->holder, memory_order_relaxed) == (uintptr_t)&this_thread) {
        t->depth++;
        return;
    }
    for (unsigned tries = 0; tries < SPINS; tries++)
        if (atomic_load_explicit(&t->holder, memory_order_relaxed) == 0 && turn_try(t))
            return;

    /* Waiting for a lock is no cancellation point. */
    int cancellation;
    (void)pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
    (void)pthread_mutex_lock(&t->mutex);
    atomic_fetch_add(&t->waiters, 1);
    sleep_until_taken(t);
    atomic_fetch_sub(&t->waiters, 1);
    (void)pthread_mutex_unlock(&t->mutex);
    (void)pthread_setcancelstate(cancellation, &cancellation);
}

void turn_hand_on(turn *t) {
    (void)pthread_mutex_lock(&t->mutex);
    atomic_store_explicit(&t->holder, 0, memory_order_release);
    (void)pthread_cond_signal(&t->given_up);
    (void)pthread_mutex_unlock(&t->mutex);
}
