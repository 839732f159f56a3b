/*
 * The log: all that an engine must provide to keep a store.
 *
 * An engine keeps two kinds of text, and looks into neither. A record takes the state from one
 * version to a later one, and is filed under the later. A checkpoint is the whole state at one
 * version, as numbered chunks and a short summary. Checksums, formats, patches and schemas are the
 * business of this folder, so they are the same on every engine.
 *
 *     checkpoint 40                  checkpoint 44
 *          |                              |
 *          +-- 41 -- 42 -- 43 ---------- 44 -- 45 ------ 49      head = 49
 *                                                  (45 to 49 was written behind)
 *
 * A store exists from the moment that its first checkpoint is complete. Its head is the version of
 * the last record that was appended, or of that checkpoint if there was none. The head never goes
 * back. Every record above the oldest checkpoint is there.
 *
 * A `commit_log` is one connection, which one thread uses at a time. The store asks for another
 * for each of its threads, so an engine needs no locks for its own data. Only `interrupt` is called
 * from another thread. No call but `close` is made in the child of a fork.
 *
 * A call that fails sets the last error, and its message starts with the log's name. What cannot
 * be reached within the options' time-out is STATE_ERR_IO. Stored data that makes no sense to the
 * engine is STATE_ERR_CORRUPT. A connection stays usable after any failure.
 *
 * A write goes:     begin_write, [settle], read..., [append], end_write
 * A checkpoint:     begin_checkpoint, put_chunk..., end_checkpoint or abandon_checkpoint
 */
#ifndef DURABLE_LOG_H
#define DURABLE_LOG_H

#include "base/buffer.h"
#include "base/error.h"

#include <state/durable.h>

enum {
    LOG_CHUNK_SIZE = 256 * 1024, /* no chunk of a checkpoint is larger, and none is empty */
    LOG_PAGE_SIZE = 256 * 1024,  /* a read may stop once it has this much text */
    LOG_ID_LENGTH = 32,
    LOG_RACES_MAX = 10, /* a transaction that has lost so many races gives STATE_ERR_CONFLICT */
    LOG_TIMEOUT_MS = 10000
};

/* A record on its way into the log. Its text has any size, and the engine may cut it up. */
typedef struct {
    uint64_t from, version;
    char id[LOG_ID_LENGTH + 1]; /* hexadecimal digits, which no other record has */
    span text;
} log_record;

/* Records that were read, in order. All zero is an empty page. */
typedef struct {
    uint64_t version;
    size_t end; /* of its text, which starts where that of the entry before it ends */
} log_entry;

typedef struct {
    VECTOR(log_entry) entries;
    buffer text;
    uint64_t head;
} log_page;

typedef struct commit_log commit_log;

/* Those marked "optional" may be NULL. */
typedef struct {
    /*
     * Another connection to the same store. It may be called while another thread uses `log`, and
     * so reads only what never changes.
     */
    state_status (*connect)(const commit_log *log, commit_log **out);

    /* In the child of a fork, `inherited` is set: free the memory, and disturb nothing shared. */
    void (*close)(commit_log *log, bool inherited);

    /*
     * Fills an empty page with the head as it is now, and with the whole records above `after`, in
     * order: all of them, or at least one. If those right above `after` are trimmed, it gives what
     * there is, and the caller sees the gap. STATE_ERR_NOT_FOUND: there is no store.
     */
    state_status (*read)(commit_log *log, uint64_t after, log_page *page);

    /*
     * Returns when the head may be above `after`, or after a while, or when interrupted. Waking
     * without cause is harmless, since a read follows. A failure says that the store is cut off;
     * the caller pauses and comes again.
     */
    state_status (*wait)(commit_log *log, uint64_t after);

    /* From any thread: the present `wait`, and every later one, returns at once. */
    void (*interrupt)(commit_log *log);

    /*
     * Brackets a transaction. An engine with a writer lock takes it here, and so never loses a
     * race. One without uses `races_lost`, the count for this transaction, to back off or to ask
     * for precedence, so that no writer starves. `end_write` follows only a success.
     * STATE_ERR_READONLY, here or from `append`: another connection has made its `claim`.
     */
    state_status (*begin_write)(commit_log *log, unsigned races_lost);
    void (*end_write)(commit_log *log);

    /*
     * Optional, after `begin_write`. True if this connection appended `version` so short a time ago
     * that another record is hardly possible. The read may then be left out; it is only a guess.
     */
    bool (*has_just_appended)(const commit_log *log, uint64_t version);

    /*
     * Appends a record, durably and whole, if the head is still its `from`.
     *
     *     STATE_OK            it is stored
     *     STATE_ERR_CONFLICT  the head has moved: the race is lost, and the record is not stored
     *     STATE_ERR_UNKNOWN   it may be stored, now or later, and there was no finding out in time
     *     any other           it is not stored, and never will be
     *
     * An engine that sends a request twice tells by the id whether the first one got through.
     * `count` is 1, except while a store is copied. The records then follow each other, and a
     * failure may leave the first few stored.
     */
    state_status (*append)(commit_log *log, const log_record *records, size_t count);

    /*
     * After STATE_ERR_UNKNOWN, makes sure that the record either is stored or never will be. The
     * next read shows which. Until it succeeds, it is called before each write.
     */
    state_status (*settle)(commit_log *log, const log_record *record);

    /*
     * Optional, for writing behind. Makes this connection the only one that can append, until it is
     * closed or its process dies. STATE_ERR_READONLY: another one is.
     */
    state_status (*claim)(commit_log *log);

    /*
     * A checkpoint is invisible until `end_checkpoint` has stored its summary, and writers go on
     * meanwhile. Chunks come in order from 0. Two connections that write the same version must not
     * mix their chunks. What a dead writer left is removed by a later checkpoint or trim.
     *
     * With `creates`, it is the first checkpoint, and `version` becomes the head.
     * STATE_ERR_CONFLICT, at the beginning or the end: with `creates`, the store exists; without,
     * this checkpoint is not needed, as another connection has written it or is writing one.
     * `abandon_checkpoint` follows any failure after the beginning, that of the end too.
     */
    state_status (*begin_checkpoint)(commit_log *log, uint64_t version, bool creates);
    state_status (*put_chunk)(commit_log *log, size_t index, span chunk);
    state_status (*end_checkpoint)(commit_log *log, span summary);
    void (*abandon_checkpoint)(commit_log *log);

    /*
     * The newest checkpoint at or below `at_most`, and one chunk of a checkpoint. Both append the
     * text to the buffer. STATE_ERR_NOT_FOUND: there is none, or it has been trimmed meanwhile.
     */
    state_status (*find_checkpoint)(commit_log *log, uint64_t at_most, uint64_t *version,
                                    buffer *summary);
    state_status (*get_chunk)(commit_log *log, uint64_t version, size_t index, buffer *text);

    /*
     * Removes what comes before the checkpoint at `version`, in steps that hold no writer up for
     * long. The older checkpoints' summaries go first; then their chunks, and the records up to and
     * including `version`. So a reader that misses something can tell a trim from damage.
     */
    state_status (*trim)(commit_log *log, uint64_t version);

    /* Optional. Checks the engine's own structures. */
    state_status (*check)(commit_log *log);
} log_engine;

/* The first member of an engine's connection. */
struct commit_log {
    const log_engine *engine;
    const char *name; /* for messages: a quoted file name, or a URL without secrets */
};

/* For `read`: ends an entry with the text that has been appended to page->text since the last. */
static inline state_status log_page_add(log_page *page, uint64_t version) {
    return VECTOR_PUSH(&page->entries, (log_entry){version, page->text.count}) ? STATE_OK
                                                                               : STATE_ERR_NOMEM;
}

static inline span log_page_text(const log_page *page, size_t i) {
    const size_t start = i > 0 ? page->entries.items[i - 1].end : 0;
    return (span){buffer_span(&page->text).bytes + start, page->entries.items[i].end - start};
}

static inline void log_page_free(log_page *page) {
    VECTOR_FREE(&page->entries);
    VECTOR_FREE(&page->text);
}

/*
 * An engine's public call is these two, with its own connecting between them.
 *
 * The first checks the user's options, which may be NULL, and copies them with the implied flags
 * and the time-out filled in. The second reads the store, or creates it from `initial`, and starts
 * its threads. It takes over the connection, also when it fails.
 */
state_status durable_options(const state_open_options *given, state_open_options *out)
    FOR_PARTS(durable_options);
state_status durable_open(commit_log *log, state_value initial, const state_open_options *options,
                          state_store **out) FOR_PARTS(durable_open);

#endif
