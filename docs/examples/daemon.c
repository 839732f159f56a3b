/*
 * A daemon on libuv that watches the machine's load. Its settings and its results are in one
 * durable store, so they survive a restart, and an operator needs no control socket:
 *
 *     cc daemon.c $(pkg-config --cflags --libs state-sqlite libuv) -o daemon
 *     ./daemon load.db &
 *     statectl set -i load.db /settings/limit 0.5
 *     statectl watch load.db /load
 *
 * Two threads change the state: a worker, and the store's own thread, which brings in the
 * operator's commits. Every callback still runs on the loop.
 */
#include <state/sqlite.h>

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <uv.h>

typedef struct {
    double limit;
    int interval_ms, verbose;
    char name[64];
} settings;

typedef struct {
    state_store *store;
    settings settings;
    uv_poll_t changes;
    uv_timer_t timer;
    uv_signal_t signals[2];
    uv_work_t work;
    bool working;
} monitor;

static void log_error(const state_error *error, state_subscription *sub, void *ctx) {
    (void)sub, (void)ctx;
    fprintf(stderr, "daemon: %s\n", error->message);
}

/* On the worker thread, since a durable commit waits for the disk */

static state_status record_load(state_draft root, void *ctx) {
    const double *load = ctx;
    int64_t samples = state_as_int(state_draft_get(root, "/samples"));
    state_draft_set(root, "/samples", state_int(samples + 1));
    return state_draft_set(root, "/load", state_double(*load));
}

static void take_sample(uv_work_t *work) {
    const monitor *m = work->data;
    double load[3];
    uv_loadavg(load);
    if (state_update_with(m->store, record_load, &load[0]) != STATE_OK)
        log_error(state_last_error(), NULL, NULL);
}

/* On the loop */

static void on_sample_taken(uv_work_t *work, int status) {
    (void)status;
    monitor *m = work->data;
    m->working = false;
}

static void on_timer(uv_timer_t *timer) {
    monitor *m = timer->data;
    if (!m->working)
        m->working = uv_queue_work(timer->loop, &m->work, take_sample, on_sample_taken) == 0;
}

/* An effect, so it runs again whenever the settings change. After an error the old ones stay. */
static state_status apply_settings(state_reader *r, void *ctx) {
    monitor *m = ctx;
    const char *name = "this machine";
    settings next = {.limit = 100, .interval_ms = 1000};
    if (state_unpack(state_read(r, "/settings"), "{s?s, s?f, s?i, s?b !}", "name", &name, "limit",
                     &next.limit, "interval_ms", &next.interval_ms, "verbose", &next.verbose))
        return state_fail(STATE_ERR_ABORTED, "bad settings: %s", state_last_error()->message);
    if (next.interval_ms < 1)
        return state_fail(STATE_ERR_ABORTED, "bad settings: interval_ms must be at least 1");

    snprintf(next.name, sizeof next.name, "%s", name);
    m->settings = next;
    uv_timer_start(&m->timer, on_timer, 0, (uint64_t)next.interval_ms);
    printf("watching %s every %d ms, with a limit of %g\n", next.name, next.interval_ms,
           next.limit);
    return STATE_OK;
}

static void on_sample(const state_change *change, void *ctx) {
    const monitor *m = ctx;
    double load = state_as_double(state_get(change->root, "/load"));
    if (m->settings.verbose)
        printf("sample %" PRId64 ": %.2f\n", state_as_int(change->after), load);
    if (load > m->settings.limit)
        printf("%s is overloaded\n", m->settings.name);
}

static void on_changes(uv_poll_t *changes, int status, int events) {
    (void)status, (void)events;
    const monitor *m = changes->data;
    if (state_flush(m->store) != STATE_OK)
        log_error(state_last_error(), NULL, NULL);
}

static void close_handle(uv_handle_t *handle, void *ctx) {
    (void)ctx;
    if (!uv_is_closing(handle))
        uv_close(handle, NULL);
}

/* The loop ends once the handles are closed and the worker is done. */
static void on_signal(uv_signal_t *handle, int number) {
    (void)number;
    uv_walk(handle->loop, close_handle, NULL);
}

static state_status start(monitor *m, uv_loop_t *loop, const char *file) {
    int fd;
    state_status status = state_open(file, STATE_OBJECT({"settings", state_object(NULL, 0)}),
                                     &(state_open_options){.flags = STATE_OPEN_FOLLOW}, &m->store);
    if (status || (status = state_defer_fd(m->store, &fd)))
        return status;

    m->changes.data = m->timer.data = m->work.data = m;
    if (uv_timer_init(loop, &m->timer) || uv_poll_init(loop, &m->changes, fd) ||
        uv_poll_start(&m->changes, UV_READABLE, on_changes) ||
        uv_signal_init(loop, &m->signals[0]) ||
        uv_signal_start(&m->signals[0], on_signal, SIGINT) ||
        uv_signal_init(loop, &m->signals[1]) || uv_signal_start(&m->signals[1], on_signal, SIGTERM))
        return state_fail(STATE_ERR_IO, "cannot set up the loop");

    state_on_error(m->store, log_error, NULL);
    status = state_watch(m->store, "/samples", on_sample, m, NULL);
    return status ? status : state_effect(m->store, apply_settings, m, NULL);
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fputs("Usage: daemon STORE\n", stderr);
        return 2;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);

    monitor m = {0};
    uv_loop_t *loop = uv_default_loop();
    state_status status = start(&m, loop, argv[1]);
    if (status != STATE_OK) {
        log_error(state_last_error(), NULL, NULL);
        uv_walk(loop, close_handle, NULL);
    }
    uv_run(loop, UV_RUN_DEFAULT);
    uv_loop_close(loop);
    state_free(m.store);
    return status == STATE_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
