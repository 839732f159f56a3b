/*
 * A connection's life, its statements, and what becomes of it in a fork.
 *
 * A child inherits two things that it must not keep. Its copies of the descriptors would hold the
 * parent's locks after the parent's death, so the fork closes them. And SQLite in the child
 * believes that it has the parent's POSIX locks, and would share them with a new connection to the
 * same file. So inherited connections are closed, without touching the files, before another is
 * opened.
 */
#include "sqlite/connection.h"

#include <errno.h>

static const char *const statement_texts[SQL_COUNT] = {
    [SQL_BEGIN] = "BEGIN IMMEDIATE",
    [SQL_COMMIT] = "COMMIT",
    [SQL_HEAD] =
        "SELECT (SELECT max(version) FROM records), (SELECT max(version) FROM checkpoints)",
    [SQL_READ] = "SELECT version, record FROM records WHERE version > ? ORDER BY version",
    [SQL_APPEND] = "INSERT INTO records VALUES (?, ?)",
    [SQL_SETTLE] = "UPDATE store SET settled = settled + 1",
    [SQL_FIND_CHECKPOINT] =
        "SELECT version, summary FROM checkpoints WHERE version <= ? ORDER BY version DESC LIMIT 1",
    [SQL_GET_CHUNK] = "SELECT text FROM chunks WHERE version = ? AND number = ?",
    [SQL_PUT_CHUNK] = "INSERT INTO chunks VALUES (?, ?, ?)",
    [SQL_PUT_CHECKPOINT] = "INSERT INTO checkpoints VALUES (?, ?)",
    [SQL_DROP_CHECKPOINTS] = "DELETE FROM checkpoints WHERE version < ?",
    [SQL_DROP_CHUNKS] =
        ("DELETE FROM chunks WHERE rowid IN (SELECT rowid FROM chunks WHERE version <= ? "
         "AND version NOT IN (SELECT version FROM checkpoints) LIMIT 8)"),
    [SQL_DROP_RECORDS] =
        ("DELETE FROM records WHERE version IN "
         "(SELECT version FROM records WHERE version <= ? ORDER BY version LIMIT 2000)")};

static pthread_mutex_t connections_lock = PTHREAD_MUTEX_INITIALIZER;
static connection *connections;

static void before_fork(void) {
    (void)pthread_mutex_lock(&connections_lock);
    for (connection *c = connections; c != NULL; c = c->next)
        use_database(c);
}

static void after_fork(void) {
    for (connection *c = connections; c != NULL; c = c->next)
        (void)pthread_mutex_unlock(&c->in_use);
    (void)pthread_mutex_unlock(&connections_lock);
}

static void after_fork_in_child(void) {
    for (connection *c = connections; c != NULL; c = c->next) {
        lockfile_close(&c->files);
        c->inherited = true;
    }
    after_fork();
}

/*
 * A connection in use may allocate, so this handler must run before the allocator's. Handlers run
 * latest first, and the core's is there from the start.
 */
static void prepare_connections_for_forks(void) {
    (void)pthread_atfork(before_fork, after_fork, after_fork_in_child);
}

static void close_database(connection *c) {
    for (size_t i = 0; i < SQL_COUNT; i++) {
        (void)sqlite3_finalize(c->statements[i]);
        c->statements[i] = NULL;
    }
    (void)sqlite3_close(c->db);
    c->db = NULL;
}

state_status sql_new(const char *name, connection **out) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    (void)pthread_once(&once, prepare_connections_for_forks);
    connection *c = mem_alloc(sizeof *c);
    if (c == NULL)
        return STATE_ERR_NOMEM;
    *c = (connection){.log = {&sqlite_engine, c->name.bytes},
                      .in_use = PTHREAD_MUTEX_INITIALIZER,
                      .files = NO_LOCKFILE};
    memcpy(c->name.bytes, name, strlen(name) + 1);
    c->files.name = c->log.name;

    (void)pthread_mutex_lock(&connections_lock);
    for (connection *other = connections; other != NULL; other = other->next)
        if (other->inherited)
            close_database(other);
    c->next = connections;
    connections = c;
    (void)pthread_mutex_unlock(&connections_lock);
    *out = c;
    return STATE_OK;
}

/* SQLite empties the WAL if this is the last connection. It is not, if another one is writing. */
static void tidy_on_close(connection *c) {
    if (lockfile_take(&c->files, LOCK_WRITER, 0) != STATE_OK)
        return;
    lockfile_unpin(&c->files);
    (void)sqlite3_exec(c->db, "PRAGMA journal_size_limit = 0", NULL, NULL, NULL);
    (void)sqlite3_db_config(c->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
}

void sql_close(commit_log *log, bool inherited) {
    connection *c = connection_of(log);
    if (!inherited) {
        use_database(c);
        if (c->tidies)
            tidy_on_close(c);
        close_database(c);
        lockfile_close(&c->files);
        (void)pthread_mutex_unlock(&c->in_use);
    }
    (void)pthread_mutex_lock(&connections_lock);
    close_database(c);
    connection **link = &connections;
    while (*link != c)
        link = &(*link)->next;
    *link = c->next;
    (void)pthread_mutex_unlock(&connections_lock);
    (void)pthread_mutex_destroy(&c->in_use);
    state_free_text(c->files.path);
    state_free_text(c->path);
    mem_free(c, sizeof *c);
}

state_status leave_database(connection *c, state_status status) {
    for (size_t i = 0; i < SQL_COUNT; i++)
        if (sqlite3_stmt_busy(c->statements[i]))
            (void)sqlite3_reset(c->statements[i]);
    if (c->db != NULL && !sqlite3_get_autocommit(c->db))
        (void)sqlite3_exec(c->db, "ROLLBACK", NULL, NULL, NULL);
    if (status == STATE_ERR_CORRUPT)
        c->tidies = false;
    (void)pthread_mutex_unlock(&c->in_use);
    return status;
}

state_status fail_database(connection *c, const char *action, int result) {
    const char *name = c->log.name;
    int error = errno;
    switch (result & 0xff) {
    case SQLITE_NOMEM:
        return FAIL(STATE_ERR_NOMEM, "out of memory in SQLite");
    case SQLITE_TOOBIG:
        return FAIL(STATE_ERR_LIMIT, "%s: the record is larger than SQLite's limit", name);
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
    case SQLITE_CONSTRAINT:
    case SQLITE_ERROR: /* the statements are right, so the tables are not */
        return FAIL(STATE_ERR_CORRUPT, "%s is damaged: %s", name,
                    quote(span_of(sqlite3_errmsg(c->db))).bytes);
    case SQLITE_FULL:
        error = ENOSPC;
        break;
    case SQLITE_READONLY:
        error = EACCES;
        break;
    case SQLITE_BUSY:
        error = EBUSY;
        break;
    default:
        /* SQLite notes no errno for a commit, so sql_finish() has cleared it beforehand. */
        if (sqlite3_extended_errcode(c->db) != SQLITE_IOERR_WRITE &&
            sqlite3_extended_errcode(c->db) != SQLITE_IOERR_FSYNC)
            error = sqlite3_system_errno(c->db);
    }
    (void)fail_system(action, error != 0 ? error : EIO);
    return error_prefix("%s", name);
}

state_status sql_statement(connection *c, statement_name name, uint64_t first, sqlite3_stmt **out) {
    sqlite3_stmt **kept = &c->statements[name];
    int result = SQLITE_OK;
    if (*kept == NULL)
        result = sqlite3_prepare_v3(c->db, statement_texts[name], -1, SQLITE_PREPARE_PERSISTENT,
                                    kept, NULL);
    else
        (void)sqlite3_reset(*kept);
    if (result == SQLITE_OK && sqlite3_bind_parameter_count(*kept) > 0)
        result = sqlite3_bind_int64(*kept, 1, (sqlite3_int64)MIN(first, (uint64_t)INT64_MAX));
    *out = *kept;
    return result == SQLITE_OK ? STATE_OK : fail_database(c, "read it", result);
}

state_status sql_next_row(connection *c, sqlite3_stmt *query, bool *found) {
    const int result = sqlite3_step(query);
    *found = result == SQLITE_ROW;
    return *found || result == SQLITE_DONE ? STATE_OK : fail_database(c, "read it", result);
}

state_status sql_finish(connection *c, sqlite3_stmt *change) {
    errno = 0;
    const int result = sqlite3_step(change);
    return result == SQLITE_DONE ? STATE_OK : fail_database(c, "write to it", result);
}

state_status sql_run(connection *c, statement_name name, uint64_t first) {
    sqlite3_stmt *change;
    TRY(sql_statement(c, name, first, &change));
    return sql_finish(c, change);
}

state_status sql_append_column(connection *c, sqlite3_stmt *query, int column, buffer *text) {
    const char *bytes = sqlite3_column_blob(query, column);
    if (bytes == NULL && sqlite3_errcode(c->db) == SQLITE_NOMEM)
        return fail_database(c, "read it", SQLITE_NOMEM);
    return buffer_append(text, bytes != NULL
                                   ? (span){bytes, (size_t)sqlite3_column_bytes(query, column)}
                                   : span_of(""));
}
