/* Reading and appending records. */
#include "sqlite/connection.h"

#include <errno.h>
#include <inttypes.h>

state_status sql_read_head(connection *c, uint64_t *head) {
    sqlite3_stmt *query;
    bool found;
    TRY(sql_statement(c, SQL_HEAD, 0, &query));
    TRY(sql_next_row(c, query, &found));
    if (sqlite3_column_type(query, 0) == SQLITE_NULL &&
        sqlite3_column_type(query, 1) == SQLITE_NULL)
        return FAIL(STATE_ERR_NOT_FOUND, "there is no store in %s", c->log.name);
    *head = (uint64_t)MAX(MAX(sqlite3_column_int64(query, 0), sqlite3_column_int64(query, 1)), 0);
    return STATE_OK;
}

static state_status read_rows(connection *c, uint64_t after, log_page *page) {
    sqlite3_stmt *query;
    TRY(sql_statement(c, SQL_READ, after, &query));
    while (page->text.count < LOG_PAGE_SIZE) {
        bool found;
        const state_status status = sql_next_row(c, query, &found);

        /* The records before a damaged page are good. The next read meets the damage. */
        if (!found)
            return status == STATE_ERR_CORRUPT && page->entries.count > 0 ? STATE_OK : status;
        TRY(sql_append_column(c, query, 1, &page->text));
        TRY(log_page_add(page, (uint64_t)sqlite3_column_int64(query, 0)));
    }
    return STATE_OK;
}

static state_status read_page(connection *c, uint64_t after, log_page *page) {
    /* The note follows its commit, so one that is read first is never ahead of a sound database. */
    const uint64_t noted = lockfile_noted_head(&c->files);
    const state_status status = sql_read_head(c, &page->head);
    if (status != STATE_OK && (status != STATE_ERR_NOT_FOUND || noted == 0))
        return status;
    if (page->head > after)
        TRY(read_rows(c, after, page));
    if (noted > page->head && page->entries.count == 0)
        return FAIL(STATE_ERR_CORRUPT,
                    "%s is damaged: it ends at version %" PRIu64
                    ", but its lock file tells of %" PRIu64
                    " (remove that file if you have put back an older copy)",
                    c->log.name, page->head, noted);
    page->head = MAX(page->head, noted);
    return STATE_OK;
}

static state_status read_records(commit_log *log, uint64_t after, log_page *page) {
    connection *c = connection_of(log);
    use_database(c);
    return leave_database(c, read_page(c, after, page));
}

static state_status wait_for_note(commit_log *log, uint64_t after) {
    (void)after;
    lockfile_wait(&connection_of(log)->files);
    return STATE_OK;
}

static void interrupt_wait(commit_log *log) {
    lockfile_interrupt(&connection_of(log)->files);
}

static void end_write(commit_log *log) {
    lockfile_release(&connection_of(log)->files, LOCK_WRITER);
}

static state_status begin_write(commit_log *log, unsigned races_lost) {
    (void)races_lost;
    connection *c = connection_of(log);
    bool claimed_by_another = false;
    TRY(lockfile_take_turn(&c->files, c->timeout_ms, c->claimed ? NULL : &claimed_by_another));
    if (!claimed_by_another)
        return STATE_OK;
    end_write(log);
    return FAIL(STATE_ERR_READONLY, "%s is written behind by another process, its only writer",
                log->name);
}

static state_status claim_store(commit_log *log) {
    connection *c = connection_of(log);
    TRY(begin_write(log, 0));
    const state_status status = lockfile_take(&c->files, LOCK_CLAIM, 0);
    c->claimed = status == STATE_OK;
    end_write(log);
    return status;
}

static state_status insert_records(connection *c, const log_record *records, size_t count) {
    TRY(sql_run(c, SQL_BEGIN, 0));
    uint64_t head;
    TRY(sql_read_head(c, &head));
    (void)sqlite3_reset(c->statements[SQL_HEAD]);
    if (head != records[0].from)
        return FAIL(STATE_ERR_CONFLICT, "%s is at version %" PRIu64 ", not at %" PRIu64,
                    c->log.name, head, records[0].from);
    for (size_t i = 0; i < count; i++) {
        sqlite3_stmt *insert;
        TRY(sql_statement(c, SQL_APPEND, records[i].version, &insert));
        const int result = sqlite3_bind_text64(insert, 2, records[i].text.bytes,
                                               records[i].text.length, SQLITE_STATIC, SQLITE_UTF8);
        TRY(result == SQLITE_OK ? sql_finish(c, insert) : fail_database(c, "write to it", result));
    }
    return STATE_OK;
}

/*
 * A commit that failed may lie whole in the WAL, unseen until a recovery finds it. Any other commit
 * is written over it, and ends the doubt.
 */
static state_status settle_record(commit_log *log, const log_record *record) {
    (void)record;
    connection *c = connection_of(log);
    use_database(c);
    return leave_database(c, sql_run(c, SQL_SETTLE, 0));
}

/* The writer lock is still held, so the head can only have moved by this very commit. */
static state_status learn_outcome(connection *c, const log_record *last) {
    saved_error error;
    error_save(&error);
    uint64_t head = 0;
    state_status status = settle_record(&c->log, last);
    if (status == STATE_OK) {
        use_database(c);
        status = leave_database(c, sql_read_head(c, &head));
    }
    if (status != STATE_OK)
        return FAIL(STATE_ERR_UNKNOWN, "%s; the commit may or may not be stored", error.message);
    return head == last->version ? STATE_OK : error_restore(&error);
}

/* The frame that marks a commit is written last, so one that ran out of room has none. */
static bool found_no_room(const connection *c) {
    const int cause = sqlite3_extended_errcode(c->db);
    const int error = state_last_error()->system_error;
    return cause == SQLITE_FULL ||
           (cause == SQLITE_IOERR_WRITE && (error == EFBIG || error == EDQUOT));
}

static state_status append_records(commit_log *log, const log_record *records, size_t count) {
    connection *c = connection_of(log);
    use_database(c);
    state_status status = insert_records(c, records, count);
    bool in_doubt = false;
    if (status == STATE_OK) {
        status = sql_run(c, SQL_COMMIT, 0);
        in_doubt = status != STATE_OK && !found_no_room(c);
    }
    (void)leave_database(c, status);
    TRY(in_doubt ? learn_outcome(c, &records[count - 1]) : status);
    lockfile_note_head(&c->files, records[count - 1].version);
    return STATE_OK;
}

static state_status check_pages(connection *c) {
    sqlite3_stmt *query;
    const int result = sqlite3_prepare_v2(c->db, "PRAGMA integrity_check(1)", -1, &query, NULL);
    if (result != SQLITE_OK)
        return fail_database(c, "read it", result);
    bool found;
    state_status status = sql_next_row(c, query, &found);
    const char *verdict = found ? (const char *)sqlite3_column_text(query, 0) : NULL;
    if (status == STATE_OK && verdict == NULL)
        status = fail_database(c, "read it", SQLITE_NOMEM);
    else if (status == STATE_OK && strcmp(verdict, "ok") != 0)
        status = FAIL(STATE_ERR_CORRUPT, "%s is damaged: %s", c->log.name,
                      quote(span_of(verdict)).bytes);
    (void)sqlite3_finalize(query);
    return status;
}

static state_status check_database(commit_log *log) {
    connection *c = connection_of(log);
    use_database(c);
    return leave_database(c, check_pages(c));
}

const log_engine sqlite_engine = {.connect = sql_connect_again,
                                  .close = sql_close,
                                  .read = read_records,
                                  .wait = wait_for_note,
                                  .interrupt = interrupt_wait,
                                  .begin_write = begin_write,
                                  .end_write = end_write,
                                  .append = append_records,
                                  .settle = settle_record,
                                  .claim = claim_store,
                                  .begin_checkpoint = sql_begin_checkpoint,
                                  .put_chunk = sql_put_chunk,
                                  .end_checkpoint = sql_end_checkpoint,
                                  .abandon_checkpoint = sql_abandon_checkpoint,
                                  .find_checkpoint = sql_find_checkpoint,
                                  .get_chunk = sql_get_chunk,
                                  .trim = sql_trim_log,
                                  .check = check_database};
