#include "base/ticker.h"

#include "base/cancel.h"
#include "base/error.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <unistd.h>

/* The thread runs the program's callbacks, and musl's default is an eighth of this. */
enum { TICKER_STACK_MIN = 1024 * 1024 };

enum { TICKER_STOP = 's', TICKER_WAKE = 'w' };

static void *run_ticker(void *ctx) {
    const ticker *const t = ctx;
    struct pollfd orders = {.fd = t->pipe[0], .events = POLLIN};
    for (unsigned ms = t->first_ms;; ms = t->tick(t->ctx)) {
        char order;
        if (poll(&orders, 1, ms == UNTIL_WOKEN ? -1 : (int)MIN(ms, INT_MAX)) > 0 &&
            (read(t->pipe[0], &order, 1) != 1 || order == TICKER_STOP))
            return NULL;
    }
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

static void close_ticker_pipe(const ticker *t) {
    (void)close(t->pipe[0]);
    (void)close(t->pipe[1]);
}

state_status ticker_start(ticker *t, unsigned first_ms, tick_fn tick, void *ctx) {
    *t = (ticker){.tick = tick, .ctx = ctx, .first_ms = first_ms};
    if (pipe(t->pipe) != 0)
        return fail_system("make a pipe for a thread", errno);
    (void)fcntl(t->pipe[0], F_SETFD, FD_CLOEXEC);
    (void)fcntl(t->pipe[1], F_SETFD, FD_CLOEXEC);
    t->process = getpid();
    const int error = thread_start(&t->thread, run_ticker, t);
    if (error != 0) {
        close_ticker_pipe(t);
        t->process = 0;
        return fail_system("start a thread", error);
    }
    return STATE_OK;
}

static void send_order(const ticker *t, char order) {
    const cancel_state saved = cancel_hold();
    while (write(t->pipe[1], &order, 1) < 0 && errno == EINTR)
        continue;
    cancel_restore(saved);
}

void ticker_wake(const ticker *t) {
    if (t->process == getpid())
        send_order(t, TICKER_WAKE);
}

/* It writes to the pipe, since a child's copy would keep that from closing. */
void ticker_stop(ticker *t) {
    if (t->process == 0)
        return;
    if (t->process == getpid()) {
        send_order(t, TICKER_STOP);
        (void)pthread_join(t->thread, NULL);
    }
    close_ticker_pipe(t);
    t->process = 0;
}
