/*
 * Checkpoints and trimming. Each chunk, and each few removals, is a transaction of its own that
 * takes its turn among the writers. One connection at a time writes a checkpoint, so chunks that it
 * finds without a summary are left over from a crash.
 */
#include "sqlite/connection.h"

/* Runs a statement in its turn. `text` is its last parameter, and `index` any before that. */
static state_status write_in_turn(connection *c, statement_name name, uint64_t version,
                                  size_t index, span text) {
    TRY(lockfile_take_turn(&c->files, c->timeout_ms, NULL));
    use_database(c);
    sqlite3_stmt *change;
    state_status status = sql_statement(c, name, version, &change);
    int result = SQLITE_OK;
    if (status == STATE_OK && name == SQL_PUT_CHUNK) {
        (void)sqlite3_bind_int64(change, 2, (sqlite3_int64)index);
        result = sqlite3_bind_blob64(change, 3, text.bytes, text.length, SQLITE_STATIC);
    } else if (status == STATE_OK && name == SQL_PUT_CHECKPOINT) {
        result =
            sqlite3_bind_text64(change, 2, text.bytes, text.length, SQLITE_STATIC, SQLITE_UTF8);
    }
    if (status == STATE_OK)
        status =
            result == SQLITE_OK ? sql_finish(c, change) : fail_database(c, "write to it", result);

    /* A new store goes into the database itself at once, where damage to the WAL cannot hide it. */
    if (status == STATE_OK && name == SQL_PUT_CHECKPOINT && c->creates)
        (void)sqlite3_wal_checkpoint(c->db, "main");
    (void)leave_database(c, status);
    lockfile_release(&c->files, LOCK_WRITER);
    return status;
}

/* Repeats a statement until it removes nothing. */
static state_status remove_in_steps(connection *c, statement_name name, uint64_t version) {
    do
        TRY(write_in_turn(c, name, version, 0, (span){NULL, 0}));
    while (sqlite3_changes(c->db) > 0);
    return STATE_OK;
}

static state_status read_summary(connection *c, uint64_t at_most, uint64_t *version,
                                 buffer *summary) {
    sqlite3_stmt *query;
    bool found;
    TRY(sql_statement(c, SQL_FIND_CHECKPOINT, at_most, &query));
    TRY(sql_next_row(c, query, &found));
    if (!found)
        return FAIL(STATE_ERR_NOT_FOUND, "%s has no such checkpoint", c->log.name);
    *version = (uint64_t)sqlite3_column_int64(query, 0);
    if (*version > at_most)
        return FAIL(STATE_ERR_CORRUPT, "%s is damaged: a checkpoint is out of place", c->log.name);
    return summary != NULL ? sql_append_column(c, query, 1, summary) : STATE_OK;
}

state_status sql_find_checkpoint(commit_log *log, uint64_t at_most, uint64_t *version,
                                 buffer *summary) {
    connection *c = connection_of(log);
    use_database(c);
    return leave_database(c, read_summary(c, at_most, version, summary));
}

static state_status read_chunk(connection *c, uint64_t version, size_t index, buffer *text) {
    sqlite3_stmt *query;
    bool found;
    TRY(sql_statement(c, SQL_GET_CHUNK, version, &query));
    (void)sqlite3_bind_int64(query, 2, (sqlite3_int64)index);
    TRY(sql_next_row(c, query, &found));
    return found ? sql_append_column(c, query, 0, text)
                 : FAIL(STATE_ERR_NOT_FOUND, "%s has no such chunk", c->log.name);
}

state_status sql_get_chunk(commit_log *log, uint64_t version, size_t index, buffer *text) {
    connection *c = connection_of(log);
    use_database(c);
    return leave_database(c, read_chunk(c, version, index, text));
}

static state_status check_needed(connection *c) {
    uint64_t newest = 0;
    const state_status status = sql_find_checkpoint(&c->log, INT64_MAX, &newest, NULL);
    if (status != STATE_OK)
        return status == STATE_ERR_NOT_FOUND ? STATE_OK : status;
    if (c->creates)
        return FAIL(STATE_ERR_CONFLICT, "%s exists already", c->log.name);
    return newest < c->checkpoint
               ? STATE_OK
               : FAIL(STATE_ERR_CONFLICT, "%s has such a checkpoint", c->log.name);
}

state_status sql_begin_checkpoint(commit_log *log, uint64_t version, bool creates) {
    connection *c = connection_of(log);
    c->checkpoint = version;
    c->creates = creates;

    /* Another creator is waited for, as there is no store to open until it is done. */
    state_status status = lockfile_take(&c->files, LOCK_CHECKPOINT, creates ? c->timeout_ms : 0);
    if (status != STATE_OK)
        return creates ? status : FAIL(STATE_ERR_CONFLICT, "%s is getting a checkpoint", log->name);
    status = check_needed(c);
    if (status == STATE_OK)
        status = remove_in_steps(c, SQL_DROP_CHUNKS, INT64_MAX);
    if (status != STATE_OK)
        lockfile_release(&c->files, LOCK_CHECKPOINT);
    return status;
}

state_status sql_put_chunk(commit_log *log, size_t index, span chunk) {
    connection *c = connection_of(log);
    return write_in_turn(c, SQL_PUT_CHUNK, c->checkpoint, index, chunk);
}

state_status sql_end_checkpoint(commit_log *log, span summary) {
    connection *c = connection_of(log);
    TRY(write_in_turn(c, SQL_PUT_CHECKPOINT, c->checkpoint, 0, summary));
    lockfile_release(&c->files, LOCK_CHECKPOINT);
    return STATE_OK;
}

/* On a full disk, the room that the chunks took is needed for commits. */
void sql_abandon_checkpoint(commit_log *log) {
    connection *c = connection_of(log);
    (void)remove_in_steps(c, SQL_DROP_CHUNKS, INT64_MAX);
    lockfile_release(&c->files, LOCK_CHECKPOINT);
}

state_status sql_trim_log(commit_log *log, uint64_t version) {
    connection *c = connection_of(log);
    TRY(remove_in_steps(c, SQL_DROP_CHECKPOINTS, version));
    TRY(remove_in_steps(c, SQL_DROP_CHUNKS, version));
    return remove_in_steps(c, SQL_DROP_RECORDS, version);
}
