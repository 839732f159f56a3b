/*
 * The log in an SQLite database, in WAL mode with every commit synced.
 *
 *     store        id, and a count that `settle` raises
 *     records      version, record
 *     checkpoints  version, summary
 *     chunks       version, number, text
 *
 * No SQLite transaction outlasts a call of the engine. So the WAL can always be reset, and a fork
 * that waits for the calls under way finds every connection at rest. What does last between calls
 * is a lock on FILE-lock, which lockfile.h describes.
 */
#ifndef SQLITE_CONNECTION_H
#define SQLITE_CONNECTION_H

#include "durable/log.h"
#include "sqlite/lockfile.h"

#include <pthread.h>
#include <sqlite3.h>

typedef enum {
    SQL_BEGIN,
    SQL_COMMIT,
    SQL_HEAD,
    SQL_READ,
    SQL_APPEND,
    SQL_SETTLE,
    SQL_FIND_CHECKPOINT,
    SQL_GET_CHUNK,
    SQL_PUT_CHUNK,
    SQL_PUT_CHECKPOINT,
    SQL_DROP_CHECKPOINTS,
    SQL_DROP_CHUNKS,
    SQL_DROP_RECORDS,
    SQL_COUNT
} statement_name;

typedef struct connection {
    commit_log log; /* first */

    /* These never change once it is open. */
    quoted name;
    char *path; /* absolute, without links */
    bool read_only;
    unsigned timeout_ms;

    pthread_mutex_t in_use; /* held while SQLite is called */
    sqlite3 *db;
    sqlite3_stmt *statements[SQL_COUNT]; /* each prepared when first needed */
    lockfile files;
    bool tidies; /* it may move the WAL into the database as it closes */
    bool claimed;

    uint64_t checkpoint; /* the version being written */
    bool creates;

    struct connection *next; /* in the list of the process */
    bool inherited;
} connection;

extern const log_engine sqlite_engine;

static inline connection *connection_of(commit_log *log) {
    return (connection *)log;
}

/* connection.c */

/* An unopened connection, which sql_close() frees. */
state_status sql_new(const char *name, connection **out);
void sql_close(commit_log *log, bool inherited);

static inline void use_database(connection *c) {
    (void)pthread_mutex_lock(&c->in_use);
}

/* Resets the statements, rolls back what is not committed, and passes `status` on. */
state_status leave_database(connection *c, state_status status);

/* The error for an SQLite result. `action` is "read", "write" or the like. */
state_status fail_database(connection *c, const char *action, int result);

/* A statement with its first parameter bound, if it has one. */
state_status sql_statement(connection *c, statement_name name, uint64_t first, sqlite3_stmt **out);

/* Takes one step of a query. */
state_status sql_next_row(connection *c, sqlite3_stmt *query, bool *found);

/* Runs a statement that gives no rows. */
state_status sql_finish(connection *c, sqlite3_stmt *change);
state_status sql_run(connection *c, statement_name name, uint64_t first);

/* Appends the bytes of a column. */
state_status sql_append_column(connection *c, sqlite3_stmt *query, int column, buffer *text);

/* open.c */

state_status sql_connect_again(const commit_log *log, commit_log **out);

/* records.c */

/* STATE_ERR_NOT_FOUND: there is no store. The read lasts until leave_database(). */
state_status sql_read_head(connection *c, uint64_t *head);

/* checkpoints.c */

state_status sql_begin_checkpoint(commit_log *log, uint64_t version, bool creates);
state_status sql_put_chunk(commit_log *log, size_t index, span chunk);
state_status sql_end_checkpoint(commit_log *log, span summary);
void sql_abandon_checkpoint(commit_log *log);
state_status sql_find_checkpoint(commit_log *log, uint64_t at_most, uint64_t *version,
                                 buffer *summary);
state_status sql_get_chunk(commit_log *log, uint64_t version, size_t index, buffer *text);
state_status sql_trim_log(commit_log *log, uint64_t version);

#endif
