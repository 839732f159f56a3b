#include "base/timed_wait.h"

#include <time.h>
#include <unistd.h>

#if defined(__FreeBSD__) || (defined(_POSIX_CLOCK_SELECTION) && _POSIX_CLOCK_SELECTION > 0)
#define WAIT_CLOCK CLOCK_MONOTONIC
#define SELECT_CLOCK(attributes) (pthread_condattr_setclock(attributes, WAIT_CLOCK) == 0)
#else
#define WAIT_CLOCK CLOCK_REALTIME
#define SELECT_CLOCK(attributes) true
#endif

enum { NS_IN_A_SECOND = 1000000000 };

bool timed_wait_init(pthread_cond_t *condition) {
    pthread_condattr_t attributes;
    if (pthread_condattr_init(&attributes) != 0)
        return false;
    const bool made = SELECT_CLOCK(&attributes) && pthread_cond_init(condition, &attributes) == 0;
    (void)pthread_condattr_destroy(&attributes);
    return made;
}

int64_t timed_wait_now(void) {
    struct timespec now;
    (void)clock_gettime(WAIT_CLOCK, &now);
    return (int64_t)now.tv_sec * NS_IN_A_SECOND + now.tv_nsec;
}

bool timed_wait_until(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t deadline) {
    const struct timespec until = {.tv_sec = (time_t)(deadline / NS_IN_A_SECOND),
                                   .tv_nsec = (long)(deadline % NS_IN_A_SECOND)};
    return pthread_cond_timedwait(condition, mutex, &until) == 0;
}
