/* watch: each new content of a file is a transaction, and a store has its own. */
#include "commands.h"
#include "document.h"
#include "events.h"
#include "lines.h"
#include "stores.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/stat.h>

typedef struct {
    const arguments *args;
    event_source source;
    document first;
} watcher;

/* Opening a pipe would wait for a writer, perhaps for ever. */
static state_status load_regular(document *doc, const char *file, const arguments *args) {
    struct stat info;
    if (stat(file, &info) == 0 && !S_ISREG(info.st_mode))
        return state_fail(STATE_ERR_IO, "it is not a regular file");
    return document_load(doc, file, args);
}

static void report_bad_file(const state_error *error, state_subscription *sub, void *ctx) {
    (void)sub;
    const char *file = ((const watcher *)ctx)->args->operands[0];
    report_file(file, error);
    complain("%s: keeping the last good state", file);
}

/* The library's thread makes the commits, and this one prints their events. */
static outcome print_events(watcher *w, int fd) {
    struct pollfd changes = {.fd = fd, .events = POLLIN};
    while (!w->source.failed) {
        if (poll(&changes, 1, -1) < 0 && errno != EINTR) {
            complain("cannot wait for changes: %s", strerror(errno));
            break;
        }
        if (state_flush(w->source.store) != STATE_OK)
            return report(w->args->operands[0]);
    }
    return TROUBLE;
}

static void report_lost_store(const state_error *error, state_subscription *sub, void *ctx) {
    (void)sub, (void)ctx;
    complain("%s; still trying", error->message);
}

static outcome follow_store(watcher *w) {
    const arguments *args = w->args;
    int fd;
    if (events_follow(&w->source, args->operands[0], args->operands + 1, args->operand_count - 1) !=
        DONE)
        return TROUBLE;
    state_on_error(w->source.store, report_lost_store, NULL);
    if (state_defer_fd(w->source.store, &fd) != STATE_OK ||
        state_resume(w->source.store, true) != STATE_OK)
        return report(args->operands[0]);
    return print_events(w, fd);
}

static outcome follow_file(watcher *w) {
    const char *file = w->args->operands[0];
    const state_file_options options = {.flags = STATE_FILE_FOLLOW,
                                        .json_flags = syntax_of(w->args)};
    state_store *store = w->source.store;
    int fd;

    state_on_error(store, report_bad_file, w);
    if (state_defer_fd(store, &fd) != STATE_OK ||
        state_file_attach(store, file, &options, NULL) != STATE_OK)
        return report_file(file, state_last_error());
    return print_events(w, fd);
}

static outcome follow_lines(watcher *w, lines *in) {
    outcome result = DONE;
    while (!w->source.failed && lines_next(in)) {
        state_value root;
        if (lines_parse(in, w->args, &root) != STATE_OK ||
            state_set(w->source.store, "", root) != STATE_OK)
            result = lines_report(in);
        state_release(root);
    }
    return w->source.failed || in->failed ? TROUBLE : result;
}

outcome command_watch(const arguments *args) {
    const char *file = args->operands[0];
    watcher w = {.args = args};
    if (is_store(file)) {
        const outcome result = follow_store(&w);
        events_free(&w.source);
        return result;
    }
    lines in = lines_of(args);

    outcome result = DONE;
    if (is_standard_stream(file))
        result = lines_first_document(&in, args, &w.first.root);
    else if (load_regular(&w.first, file, args) != STATE_OK)
        result = report(file);
    if (result == DONE)
        result = events_start(&w.source, w.first.root, args->operands + 1, args->operand_count - 1);
    if (result == DONE)
        result = is_standard_stream(file) ? follow_lines(&w, &in) : follow_file(&w);

    events_free(&w.source);
    lines_free(&in);
    document_free(&w.first);
    return result;
}
