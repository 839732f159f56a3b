/*
 * Holding off pthread_cancel(), which would otherwise end a thread in a system call or a callback
 * while it has a lock. A request that arrives meanwhile takes effect at the caller's next
 * cancellation point.
 *
 *     const cancel_state saved = cancel_hold();
 *     ...
 *     cancel_restore(saved);
 */
#ifndef BASE_CANCEL_H
#define BASE_CANCEL_H

#include <pthread.h>
#include <stdbool.h>

/* Changing the state is an atomic operation, which a process with one thread can do without. */
#if __has_include(<sys/single_threaded.h>)
#include <sys/single_threaded.h>
#define PROCESS_HAS_ONE_THREAD (__libc_single_threaded != 0)
#else
#define PROCESS_HAS_ONE_THREAD false
#endif

typedef struct {
    int state;
} cancel_state;

static inline cancel_state cancel_hold(void) {
    cancel_state saved = {PTHREAD_CANCEL_DISABLE};
    if (!PROCESS_HAS_ONE_THREAD)
        (void)pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &saved.state);
    return saved;
}

static inline void cancel_restore(cancel_state saved) {
    if (saved.state != PTHREAD_CANCEL_DISABLE)
        (void)pthread_setcancelstate(saved.state, &saved.state);
}

#endif
