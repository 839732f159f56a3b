#include "base/ticker.h"

#include "base/error.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <unistd.h>

/* The thread runs the program's callbacks, and musl's default is an eighth of this. */
enum { TICKER_STACK_MIN = 1024 * 1024 };

static void *run_ticker(void *ctx) {
    const ticker *const t = ctx;
    struct pollfd stop = {.fd = t->stop[0], .events = POLLIN};
    while (poll(&stop, 1, t->interval_ms) <= 0)
        t->tick(t->ctx);
    return NULL;
}

/* A thread starts with its maker's signal mask. */
int thread_start(pthread_t *thread, void *(*run)(void *ctx), void *ctx) {
    pthread_attr_t attributes;
    int error = pthread_attr_init(&attributes);
    if (error != 0)
        return error;
    size_t stack = 0;
    if (pthread_attr_getstacksize(&attributes, &stack) == 0 && stack < TICKER_STACK_MIN)
        (void)pthread_attr_setstacksize(&attributes, TICKER_STACK_MIN);
    sigset_t all, previous;
    (void)sigfillset(&all);
    (void)pthread_sigmask(SIG_SETMASK, &all, &previous);
    error = pthread_create(thread, &attributes, run, ctx);
    (void)pthread_sigmask(SIG_SETMASK, &previous, NULL);
    (void)pthread_attr_destroy(&attributes);
    return error;
}

static void close_stop_pipe(const ticker *t) {
    (void)close(t->stop[0]);
    (void)close(t->stop[1]);
}

state_status ticker_start(ticker *t, unsigned interval_ms, void (*tick)(void *ctx), void *ctx) {
    *t = (ticker){.tick = tick, .ctx = ctx, .interval_ms = (int)MIN(interval_ms, INT_MAX)};
    if (pipe(t->stop) != 0)
        return fail_system("make a pipe for a thread", errno);
    (void)fcntl(t->stop[0], F_SETFD, FD_CLOEXEC);
    (void)fcntl(t->stop[1], F_SETFD, FD_CLOEXEC);
    const int error = thread_start(&t->thread, run_ticker, t);
    if (error != 0) {
        close_stop_pipe(t);
        return fail_system("start a thread", error);
    }
    t->process = getpid();
    return STATE_OK;
}

/* It writes to the pipe, since a child's copy would keep that from closing. */
void ticker_stop(ticker *t) {
    if (t->process == 0)
        return;
    if (t->process == getpid()) {
        while (write(t->stop[1], "", 1) < 0 && errno == EINTR)
            continue;
        (void)pthread_join(t->thread, NULL);
    }
    close_stop_pipe(t);
    t->process = 0;
}
