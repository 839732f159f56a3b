/*
 * The durable side of a store.
 *
 * The store's root is the log's state at the store's version, apart from functions and host
 * objects. A commit is appended before it is published, and others' records are applied in order,
 * each once: a record counts only if it starts at the store's version.
 *
 * Writing behind turns that round. The store runs ahead of the log, which nobody else can write,
 * and `stored` is the root that the log has.
 *
 * There are up to two threads, each with a connection of its own. One follows the log or writes
 * behind. The other lives for one checkpoint. Locks are taken in this order: the store's writer
 * lock, `storing`, the engine's, `mutex`.
 */
#ifndef DURABLE_DURABLE_H
#define DURABLE_DURABLE_H

#include "durable/image.h"
#include "durable/validator.h"
#include "store/store.h"

typedef struct {
    pthread_t thread;
    bool started; /* and not yet joined */
} worker;

/* What state_health() reports on. */
typedef enum { DUTY_FOLLOW, DUTY_STORE, DUTY_CHECKPOINT, DUTY_COUNT } duty;

/* The thread has `job` and `log` until it sets `done`. */
typedef struct {
    worker worker;
    atomic_bool done;
    image job;
    uint64_t due_bytes;
    commit_log *log; /* NULL until the first checkpoint */
} checkpointer;

typedef struct {
    pthread_mutex_t storing;
    state_value stored, doubtful; /* the roots of the last record, and of one in doubt */
    uint64_t stored_version;
    bool stuck; /* a schema may or may not have taken the next version; under the writer lock */

    /* The label and origin of all commits from `named_since` on. They change under `mutex`. */
    char *label, *origin;
    uint64_t named_since;
} write_behind;

typedef struct {
    backing backing; /* first */
    state_store *store;
    state_open_options options;
    unsigned forks; /* how many lay behind the process that opened it */

    /* These belong to the writer lock. When writing behind, they belong to `storing`. */
    commit_log *log;
    store_settings settings; /* the schema changes under both */
    log_growth growth;
    log_record record; /* the latest, whose text is in `text` */
    buffer text;
    uint64_t records_made;
    bool in_doubt; /* `record` may or may not be stored */
    checkpointer checkpointer;

    /* These belong to the writer lock. */
    bool entered, lost_race;
    bool guessed; /* the transaction began without a read, and no append has tested that yet */
    unsigned races_lost;
    const schema_validator *validator; /* which made `compiled` */
    stored_schema *compiled;           /* NULL until a write needs it */

    write_behind behind;
    worker companion;      /* the follower, or the thread that writes behind */
    commit_log *following; /* the follower's connection */

    pthread_mutex_t mutex;
    pthread_cond_t wake;
    bool closing;
    saved_error troubles[DUTY_COUNT];
} durable;

static inline durable *durable_from(backing *b) {
    return (durable *)b;
}

static inline bool writes_behind(const durable *d) {
    return d->options.write_behind_ms > 0;
}

/* open.c */

/* Counts the forks that led to this process. */
extern unsigned durable_forks;

COLD state_status fail_inherited(const durable *d);

static inline state_status check_not_inherited(const durable *d) {
    return LIKELY(d->forks == durable_forks) ? STATE_OK : fail_inherited(d);
}

/* The durable side of a store that this process has opened. */
state_status durable_of(state_store *s, durable **out);

/* write.c: the hooks of a store that is not written behind, and what the other kind shares. */

state_status durable_enter(backing *b, bool repeats);
state_status durable_append(backing *b, const commit *c);
state_status durable_leave(backing *b, state_status status);

/* `begin_write`, and `settle` if a record is in doubt. */
state_status durable_begin_write(durable *d, unsigned races_lost);

/* Appends the record from `before` to `after`, and starts a checkpoint if that is due. */
state_status durable_store(durable *d, record_fields fields, state_value before, state_value after);

/* follow.c */

/* Applies the records that the log has now. Each is delivered, unless an outer call will do so. */
state_status durable_catch_up(durable *d, commit_log *log);

state_status follower_start(durable *d);

/* behind.c */

state_status behind_start(durable *d);

/* Stores all commits so far. */
state_status behind_flush(durable *d);

/* Stores them, and then a record with no patch. The caller holds the writer lock. */
state_status behind_store_settings(durable *d, record_fields fields);

void behind_free(write_behind *w);

/* checkpointer.c */

/* `root` is the state that the log has at `version`. A failure goes to state_health(). */
void checkpoint_if_due(durable *d, state_value root, uint64_t version);

/* validator.c */

/* Refuses a write if the store has a schema and the process no validator. */
state_status require_validator(const durable *d);

/* Checks a commit against the store's schema, which is there. */
state_status keep_stored_schema(durable *d, const commit *c);

void forget_compiled_schema(durable *d);

/* worker.c */

/* The thread starts with all signals blocked, and gets `d`. */
state_status worker_start(worker *w, void *(*run)(void *d), durable *d);

/* Harmless if it is not running. */
void worker_join(worker *w);

/* Sleeps. False, at once, when the store is closing. */
bool worker_pause(durable *d, unsigned ms);

/* Notes how a duty went, with the last error. True if it has just begun to fail. */
bool note_health(durable *d, duty which, state_status status);

/* The same from a thread that holds no lock, which also tells the error hook. */
void report_health(durable *d, duty which, state_status status);

/* copy.c */

/* Creates a store in `log` from another durable one. */
state_status durable_copy(durable *source, const log_user *target);

/* past.c */

/* Stores what is pending, and makes a connection for reading. The caller closes it. */
state_status durable_reader(durable *d, log_user *out);

#endif
