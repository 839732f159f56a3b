/* A thread that calls a function at intervals until it is stopped. It takes no signals. */
#ifndef BASE_TICKER_H
#define BASE_TICKER_H

#include <state/base.h>

#include <limits.h>
#include <pthread.h>
#include <sys/types.h>

#define UNTIL_WOKEN UINT_MAX

/* Gives the milliseconds until its next call, or UNTIL_WOKEN. */
typedef unsigned (*tick_fn)(void *ctx);

/* All zero is one that is not running. It must stay where it is. */
typedef struct {
    tick_fn tick;
    void *ctx;
    unsigned first_ms;
    pid_t process; /* that has the thread, or 0 */
    pthread_t thread;
    int pipe[2]; /* every system times a wait on one by a steady clock */
} ticker;

state_status ticker_start(ticker *t, unsigned first_ms, tick_fn tick, void *ctx);

/* Ends the present or the next wait. It is for any thread, but not during ticker_stop(). */
void ticker_wake(const ticker *t);

/* Waits for a call that is under way. In the child of a fork there is no thread to wait for. */
void ticker_stop(ticker *t);

/* Starts any thread of the library: with signals blocked, and a stack for callbacks. Gives an
 * errno. */
int thread_start(pthread_t *thread, void *(*run)(void *ctx), void *ctx);

#endif
