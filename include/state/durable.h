/*
 * Durable stores. state_open() of <state/sqlite.h> and state_connect() of <state/etcd.h> make one.
 *
 * It is an ordinary store whose commits also go to a log, which other processes may share. Reads
 * never touch the log. state_version() is the position in it, and so is the same in every process.
 *
 * A write first applies the commits of other processes. Those reach listeners and effects with
 * their label and origin. They pass no guard here, and stay out of the undo history.
 *
 * Besides its usual errors, a write may give:
 *
 *     STATE_ERR_TYPE      JSON cannot hold the new value
 *     STATE_ERR_READONLY  the store is open for reading, or another process is its only writer
 *     STATE_ERR_IO        the log cannot be reached or written; nothing was stored
 *     STATE_ERR_UNKNOWN   the commit is not in memory, but may be in the log. If it is, it arrives
 *                         once, like another process's, by the next write or state_sync()
 *     STATE_ERR_CORRUPT   the log is damaged; the message has the last good version
 *     STATE_ERR_INVALID   the store holds a schema, which the new state breaks
 *
 * After fork(), the child can read the store and free it. The rest is STATE_ERR_ARGUMENT there.
 */
#ifndef STATE_DURABLE_H
#define STATE_DURABLE_H

#include <state/store.h>

STATE_BEGIN_DECLS

enum {
    STATE_OPEN_EXISTING = 1 << 0,  /* STATE_ERR_NOT_FOUND instead of creating the store */
    STATE_OPEN_READ_ONLY = 1 << 1, /* implies STATE_OPEN_EXISTING */
    STATE_OPEN_FOLLOW = 1 << 2,    /* a thread applies others' commits as they happen */
    STATE_OPEN_NEW = 1 << 3,       /* STATE_ERR_CONFLICT if the store exists */
    STATE_OPEN_SALVAGE = 1 << 4    /* read only, and at the last good version if it is damaged */
};

/* Tells how far a long call has come. It runs on the caller's thread, and cannot use the store. */
typedef void (*state_progress_fn)(uint64_t done, uint64_t total, void *ctx);

/* Zero it, then set what you need. */
typedef struct {
    unsigned flags; /* STATE_OPEN_ */

    /*
     * 0: a commit is durable before anybody sees it. Otherwise commits run at memory speed, a
     * thread stores their net change within this time, and no other process can write.
     */
    unsigned write_behind_ms;

    /*
     * How far back the past can be read, at least. The store remembers it from the next commit on.
     * 0 means what it remembers, which is 10,000 at first.
     */
    uint64_t keep_versions;

    /* A checkpoint follows this much log. 0 means 1 MiB plus an eighth of the state's text. */
    uint64_t checkpoint_bytes;

    /* How long to wait for another writer, or for a server. 0 means 10,000. */
    unsigned timeout_ms;

    /* A new store starts as a copy of this durable one, with its versions, past and schema. */
    state_store *copy_of;

    /* For opening, and for the calls below that read the past. May be NULL. */
    state_progress_fn progress;
    void *progress_ctx;

    uint64_t reserved[8]; /* zero */
} state_open_options;

/*
 * Makes this store's commits durable, and applies the commits that others have made up to now. On a
 * store in memory it does nothing. state_free() syncs too, but cannot report a failure.
 */
STATE_API STATE_CHECKED state_status state_sync(state_store *s);

/*
 * STATE_OK, or why the store is out of touch with its log: it cannot follow, store or write a
 * checkpoint. It does not wait for the log. The store keeps trying, and the error hook hears, with
 * a NULL subscription, each time that one of the store's own threads begins to fail.
 */
STATE_API state_status state_health(state_store *s);

/*
 * The state at a version, read from the log. STATE_ERR_NOT_FOUND: that version is trimmed, is yet
 * to come, or lies inside a record that was written behind. A store in memory has only its present.
 */
STATE_API state_status state_snapshot_at(state_store *s, uint64_t version, state_value *out);

/* Made by the library alone, and valid until the callback returns. More members may follow. */
typedef struct {
    uint64_t from, version;     /* `from` is `version` - 1, unless it was written behind */
    int64_t unix_ms;            /* by its writer's clock */
    const char *label, *origin; /* or NULL */
    state_value patch;          /* RFC 6902, with the extensions in docs/durability.md */
    state_value before, after;  /* the whole state at `from` and at `version` */
    state_value schema;         /* missing unless it set the schema; null if it removed it */
} state_record;

/* Anything but STATE_OK ends the reading, and is its result. */
typedef state_status (*state_record_fn)(const state_record *record, void *ctx);

/*
 * Calls `fn` for each record that the log still has of the versions above `after`, oldest first.
 * STATE_ERR_ARGUMENT, here and below: the store is not durable.
 */
STATE_API state_status state_read_log(state_store *s, uint64_t after, state_record_fn fn,
                                      void *ctx);

/* Checks the engine's structures, every checksum, and that the records lead to each checkpoint. */
STATE_API state_status state_check_log(state_store *s);

STATE_END_DECLS

#endif
