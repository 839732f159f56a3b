/*
 * Waiting on a condition variable with a time limit. The limit follows the monotonic clock where
 * the system lets one choose. Elsewhere, as on macOS, setting the time changes the length of a
 * wait.
 */
#ifndef BASE_TIMED_WAIT_H
#define BASE_TIMED_WAIT_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

/* False if the system lacks the resources. */
bool timed_wait_init(pthread_cond_t *condition);

/* The time by that clock, in nanoseconds. */
int64_t timed_wait_now(void);

/* pthread_cond_timedwait(). False once the deadline has passed. */
bool timed_wait_until(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t deadline);

#endif
