/*
 * A poll() daemon that follows its configuration file and reacts only to the keys that changed. The
 * file is laid over defaults and may be absent. After a malformed file, or one that a guard
 * refuses, the old configuration stays. SIGHUP reloads at once.
 *
 * `reload FILE` runs until SIGINT or SIGTERM. Without FILE it plays its own operator, who edits a
 * file in the current folder and sends SIGHUP each time that the loop is idle.
 */
#include <state/state.h>

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* The daemon */

static int signal_pipe[2];

static void on_signal(int number) {
    int saved = errno;
    unsigned char byte = (unsigned char)number;
    ssize_t written = write(signal_pipe[1], &byte, 1);
    (void)written; /* a full pipe wakes the loop anyway */
    errno = saved;
}

static state_status catch_signals(void) {
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    if (pipe(signal_pipe) || fcntl(signal_pipe[1], F_SETFL, O_NONBLOCK) ||
        sigemptyset(&action.sa_mask) || sigaction(SIGHUP, &action, NULL) ||
        sigaction(SIGINT, &action, NULL) || sigaction(SIGTERM, &action, NULL))
        return state_fail(STATE_ERR_IO, "cannot catch signals");
    return STATE_OK;
}

/* The defaults always supply a port, so no file gets past this by leaving it out. */
static state_status check_port(const state_change *change, void *ctx) {
    (void)ctx;
    int64_t port = 0;
    if (state_to_int(change->after, &port) || port < 1 || port > UINT16_MAX)
        return state_fail(STATE_ERR_ABORTED, "/port must be from 1 to %d", UINT16_MAX);
    return STATE_OK;
}

/* An effect, because the socket depends on two keys and should be reopened once if both change. */
static state_status open_socket(state_reader *r, void *ctx) {
    (void)ctx;
    const char *host = state_as_string(state_read(r, "/host"));
    printf("  would listen on %s:%" PRId64 "\n", host ? host : "every address",
           state_as_int(state_read(r, "/port")));
    return STATE_OK;
}

/* A listener, because each worker is handled alone. */
static void on_worker(const state_change *change, void *ctx) {
    (void)ctx;
    static const char *const actions[] = {
        [STATE_ADDED] = "start", [STATE_CHANGED] = "restart", [STATE_REMOVED] = "stop"};
    printf("  would %s worker %s\n", actions[change->kind], state_change_param(change, "name"));
}

/* It is also the error hook, which gets the failures of the thread that follows the file. */
static void on_bad_file(const state_error *error, state_subscription *sub, void *ctx) {
    (void)sub, (void)ctx;
    printf("  keeping the old configuration: %s\n", error->message);
    fflush(stdout);
}

/* Calls `idle`, unless it is NULL, in place of waiting. */
static state_status serve(state_store *config, state_file *file, int changes,
                          state_status (*idle)(void)) {
    enum { SIGNALS, CHANGES, COUNT };
    struct pollfd fds[COUNT] = {[SIGNALS] = {.fd = signal_pipe[0], .events = POLLIN},
                                [CHANGES] = {.fd = changes, .events = POLLIN}};
    state_status status = STATE_OK;
    while (status == STATE_OK) {
        unsigned char number;
        fflush(stdout);
        if (poll(fds, COUNT, idle ? 0 : -1) < 0) {
            if (errno != EINTR)
                status = state_fail(STATE_ERR_IO, "cannot poll");
        } else if (fds[CHANGES].revents) {
            status = state_flush(config);
        } else if (fds[SIGNALS].revents && read(signal_pipe[0], &number, 1) == 1) {
            if (number != SIGHUP)
                break;
            if (state_file_sync(file) != STATE_OK)
                on_bad_file(state_last_error(), NULL, NULL);
        } else if (idle) {
            status = idle();
        }
    }
    return status;
}

static bool run(const char *name, state_status (*idle)(void)) {
    /* The rehearsal goes by signals alone, so that its lines come in a fixed order. */
    const state_file_options options = {
        .flags = STATE_FILE_OPTIONAL | (idle ? 0U : STATE_FILE_FOLLOW),
        .json_flags = STATE_JSON_RELAXED,
        .defaults = STATE_OBJECT({"host", state_string("localhost")}, {"port", state_int(80)})};
    state_store *config;
    state_file *file;
    int changes;
    if (state_new(options.defaults, &config))
        return false;

    /* Deferring makes the listeners run in the loop, though another thread reloads the file. */
    state_on_error(config, on_bad_file, NULL);
    bool failed = catch_signals() || state_defer_fd(config, &changes) ||
                  state_guard(config, "/port", check_port, NULL, NULL) ||
                  state_watch(config, "/workers/:name", on_worker, NULL, NULL) ||
                  state_file_attach(config, name, &options, &file) || state_flush(config) ||
                  state_effect(config, open_socket, NULL, NULL) ||
                  serve(config, file, changes, idle);
    state_free(config);
    return !failed;
}

/* The operator */

static const char scratch_file[] = "reload-rehearsal.json";

static const struct {
    const char *what, *text;
} edits[] = {
    {"the first file", "{\"port\": 80, \"workers\": {\"mail\": 1, \"web\": 4}}"},
    {"more web workers", "{\"port\": 80, \"workers\": {\"mail\": 1, \"web\": 8}}"},
    {"a comment and another order", "{\"workers\": {\"web\": 8, \"mail\": 1}, \"port\": 80} // ok"},
    {"a file cut short", "{\"port\": 8080, \"workers\": {"},
    {"a port out of range", "{\"port\": 80800}"},
    {"a new address, no mail", "{\"host\": \"example\", \"port\": 443, \"workers\": {\"web\": 8}}"},
};

static state_status write_edit(size_t index) {
    printf("%s\n", edits[index].what);
    FILE *out = fopen(scratch_file, "w");
    if (out) {
        bool written = fputs(edits[index].text, out) >= 0;
        if (fclose(out) == 0 && written)
            return STATE_OK;
    }
    return state_fail(STATE_ERR_IO, "cannot write %s", scratch_file);
}

static state_status next_edit(void) {
    static size_t done;
    bool finished = ++done == sizeof edits / sizeof *edits;
    state_status status = finished ? STATE_OK : write_edit(done);
    raise(finished ? SIGTERM : SIGHUP);
    return status;
}

static bool rehearse(void) {
    bool succeeded = write_edit(0) == STATE_OK && run(scratch_file, next_edit);
    unlink(scratch_file);
    return succeeded;
}

int main(int argc, char **argv) {
    if (argc > 1 ? run(argv[1], NULL) : rehearse())
        return EXIT_SUCCESS;
    fprintf(stderr, "reload: %s\n", state_last_error()->message);
    return EXIT_FAILURE;
}
