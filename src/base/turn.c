#include "base/turn.h"

#include <time.h>

enum { SPINS = 200, FIRST_PAUSE_NS = 100000, PATIENCE_NS = 1000000, SECOND_NS = 1000000000 };

/* The holder of a turn that only an overdue waiter may take. */
enum { RESERVED = 1 };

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

static int64_t now_ns(void) {
    struct timespec now;
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * SECOND_NS + now.tv_nsec;
}

static void sleep_until_taken(turn *t) {
    const int64_t start = now_ns();
    bool overdue = false;
    for (int64_t pause = FIRST_PAUSE_NS; !turn_try(t, 0) && !(overdue && turn_try(t, RESERVED));
         pause = MIN(pause * 2, SECOND_NS)) {
        const int64_t now = now_ns();
        if (!overdue && now - start >= PATIENCE_NS) {
            overdue = true;
            t->overdue++;
        }
        const struct timespec until = {(time_t)((now + pause) / SECOND_NS),
                                       (long)((now + pause) % SECOND_NS)};
        (void)pthread_cond_timedwait(&t->given_up, &t->mutex, &until);
    }
    t->overdue -= overdue;
}

void turn_wait(turn *t) {
    if (atomic_load_explicit(&t->holder, memory_order_relaxed) == (uintptr_t)&this_thread) {
        t->depth++;
        return;
    }
    for (unsigned tries = 0; tries < SPINS; tries++)
        if (atomic_load_explicit(&t->holder, memory_order_relaxed) == 0 && turn_try(t, 0))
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
    atomic_store_explicit(&t->holder, t->overdue > 0 ? RESERVED : 0, memory_order_release);
    (void)(t->overdue > 0 ? pthread_cond_broadcast(&t->given_up)
                          : pthread_cond_signal(&t->given_up));
    (void)pthread_mutex_unlock(&t->mutex);
}
