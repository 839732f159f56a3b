/*
 * watch: each new content of a file is a transaction.
 *
 * It looks the name up again and again instead of asking the kernel to watch an inode. That one
 * mechanism sees rewrites, renames, deletion, a swapped link anywhere in the name, and network
 * mounts.
 */
#include "commands.h"
#include "document.h"
#include "events.h"
#include "lines.h"

#include <sys/stat.h>
#include <time.h>

enum {
    TICK_NS = 40 * 1000 * 1000,
    PATIENCE = 2, /* ticks for which a file may be half written or absent before that is reported */
    SETTLED = 64  /* ticks after which even a file system with two-second stamps shows a write */
};

typedef struct {
    const arguments *args;
    event_source source;
    document good; /* the text that the store was last given */
} watcher;

/* All zero if there is no such file. */
static struct stat look_at(const char *file) {
    struct stat info;
    return stat(file, &info) == 0 ? info : (struct stat){0};
}

static bool looks_same(const struct stat *a, const struct stat *b) {
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino && a->st_size == b->st_size &&
           a->st_ctim.tv_sec == b->st_ctim.tv_sec && a->st_ctim.tv_nsec == b->st_ctim.tv_nsec;
}

/* Opening a pipe would wait for a writer, perhaps for ever. */
static state_status read_regular(document *doc, const char *file) {
    struct stat info = look_at(file);
    if (info.st_mode && !S_ISREG(info.st_mode))
        return state_fail(STATE_ERR_IO, "it is not a regular file");
    return document_read(doc, file);
}

static state_status reload(watcher *w) {
    document doc = {0};
    state_status status = read_regular(&doc, w->args->operands[0]);
    if (status == STATE_OK && !document_same_text(&doc, &w->good)) {
        status = document_parse(&doc, w->args);
        if (status == STATE_OK)
            status = state_set(w->source.store, "", doc.root);
        if (status == STATE_OK) {
            document previous = w->good;
            w->good = doc;
            doc = previous;
        }
    }
    document_free(&doc);
    return status;
}

/*
 * A second write within the resolution of a time stamp may leave the file looking the same. So it
 * is read when it looks different, and again after 1, 2, 4 ... quiet ticks.
 */
static outcome follow_file(watcher *w) {
    const char *file = w->args->operands[0];
    struct stat seen = {0};
    unsigned quiet = 0;
    bool reported = false;
    while (!w->source.failed) {
        nanosleep(&(struct timespec){.tv_nsec = TICK_NS}, NULL);
        struct stat now = look_at(file);
        if (!looks_same(&now, &seen)) {
            seen = now;
            quiet = 0;
            reported = false;
        } else if (quiet <= SETTLED) {
            quiet++;
        }
        bool due = (quiet & (quiet - 1)) == 0;
        if (due && reload(w) != STATE_OK && quiet >= PATIENCE && !reported) {
            report(file);
            complain("%s: keeping the last good state", file);
            reported = true;
        }
    }
    return TROUBLE;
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
    lines in = {0};

    outcome result = DONE;
    if (is_standard_stream(file))
        result = lines_first_document(&in, args, &w.good.root);
    else if (read_regular(&w.good, file) != STATE_OK || document_parse(&w.good, args) != STATE_OK)
        result = report(file);
    if (result == DONE)
        result = events_start(&w.source, w.good.root, args->operands + 1, args->operand_count - 1);
    if (result == DONE)
        result = is_standard_stream(file) ? follow_lines(&w, &in) : follow_file(&w);

    events_free(&w.source);
    lines_free(&in);
    document_free(&w.good);
    return result;
}
