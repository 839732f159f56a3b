/*
 * Opening a file as a store.
 *
 * The file's header is read before SQLite looks at it, since even reading another program's
 * database may recover or checkpoint it. A new store is made in steps that each leave either our
 * application id or nothing there, so one that a crash cut short is recognised and finished.
 */
#include "sqlite/connection.h"

#include "base/cancel.h"

#include <errno.h>
#include <fcntl.h>
#include <state/sqlite.h>
#include <sys/stat.h>
#include <unistd.h>

#define APPLICATION_ID 0x53746174 /* "Stat" */
#define FORMAT 1

/* Places in SQLite's header. */
enum {
    HEADER_SIZE = 100,
    AT_WRITE_VERSION = 18,
    AT_USER_VERSION = 60,
    AT_APPLICATION_ID = 68,
    WAL_VERSION = 2
};

#define SET_PRAGMA(name, value) "PRAGMA " #name " = " SPELLING_OF(value) ";"

static const char marking[] =
    "PRAGMA journal_mode = OFF;" SET_PRAGMA(application_id, APPLICATION_ID)
        SET_PRAGMA(user_version, FORMAT) "PRAGMA journal_mode = WAL";

static const char settings[] = "PRAGMA synchronous = FULL;"
                               "PRAGMA secure_delete = FAST;"
                               "PRAGMA cell_size_check = ON;"
                               "PRAGMA journal_size_limit = 16777216";

static const char tables[] =
    "BEGIN IMMEDIATE;"
    "CREATE TABLE IF NOT EXISTS store (id TEXT NOT NULL, settled INTEGER NOT NULL);"
    "CREATE TABLE IF NOT EXISTS records (version INTEGER PRIMARY KEY, record TEXT NOT NULL);"
    "CREATE TABLE IF NOT EXISTS checkpoints (version INTEGER PRIMARY KEY, summary TEXT NOT NULL);"
    "CREATE TABLE IF NOT EXISTS chunks (version INTEGER NOT NULL, number INTEGER NOT NULL, "
    "text BLOB NOT NULL, PRIMARY KEY (version, number));"
    "INSERT INTO store SELECT lower(hex(randomblob(8))), 0 WHERE NOT EXISTS (SELECT * FROM store);"
    "COMMIT";

static state_status fail_to_open(const connection *c, const char *action, int error) {
    (void)fail_system(action, error);
    return error_prefix("%s", c->log.name);
}

static state_status fail_absent(const connection *c) {
    return FAIL(STATE_ERR_NOT_FOUND, "there is no store in %s", c->log.name);
}

static state_status run_script(connection *c, const char *script) {
    const int result = sqlite3_exec(c->db, script, NULL, NULL, NULL);
    return result == SQLITE_OK ? STATE_OK : fail_database(c, "open it", result);
}

static state_status check_format(const connection *c, int64_t format) {
    if (format <= FORMAT)
        return STATE_OK;
    return FAIL(STATE_ERR_TYPE, "%s has format %lld, and this library reads up to format %d",
                c->log.name, (long long)format, FORMAT);
}

static uint32_t big_endian_32(const unsigned char *b) {
    return (uint32_t)b[0] << 24 | (uint32_t)b[1] << 16 | (uint32_t)b[2] << 8 | b[3];
}

/* It reads through SQLite's own descriptor, since closing another would drop SQLite's locks. */
static state_status read_header(connection *c, bool *marked) {
    sqlite3_file *file = NULL;
    unsigned char header[HEADER_SIZE];
    sqlite3_int64 size = 0;
    int result = sqlite3_file_control(c->db, "main", SQLITE_FCNTL_FILE_POINTER, &file);
    if (result == SQLITE_OK)
        result = file->pMethods->xFileSize(file, &size);
    if (result == SQLITE_OK && size >= HEADER_SIZE)
        result = file->pMethods->xRead(file, header, HEADER_SIZE, 0);
    if (result != SQLITE_OK)
        return fail_database(c, "read it", result);
    *marked = false;
    if (size == 0)
        return STATE_OK;
    if (size < HEADER_SIZE || memcmp(header, "SQLite format 3", 16) != 0)
        return FAIL(STATE_ERR_TYPE, "%s is not a store", c->log.name);
    if (big_endian_32(header + AT_APPLICATION_ID) != APPLICATION_ID)
        return FAIL(STATE_ERR_TYPE, "%s is not a store, but another program's database",
                    c->log.name);
    *marked = header[AT_WRITE_VERSION] == WAL_VERSION;
    return check_format(c, big_endian_32(header + AT_USER_VERSION));
}

/* Copies the first value that a query gives, as a number or as text of at most `size` - 1 bytes. */
static state_status ask(connection *c, const char *sql, int64_t *number, char *text, size_t size) {
    sqlite3_stmt *query;
    const int result = sqlite3_prepare_v2(c->db, sql, -1, &query, NULL);
    if (result != SQLITE_OK)
        return fail_database(c, "read it", result);
    bool found;
    const state_status status = sql_next_row(c, query, &found);
    if (found && number != NULL)
        *number = sqlite3_column_int64(query, 0);
    if (found && text != NULL && sqlite3_column_text(query, 0) != NULL)
        (void)sqlite3_snprintf((int)size, text, "%s", sqlite3_column_text(query, 0));
    (void)sqlite3_finalize(query);
    return status;
}

static state_status open_database(connection *c, const char *path, bool creates) {
    const int flags = SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_PRIVATECACHE |
                      (c->read_only ? SQLITE_OPEN_READONLY : SQLITE_OPEN_READWRITE) |
                      (creates ? SQLITE_OPEN_CREATE : 0);
    const int result = sqlite3_open_v2(path, &c->db, flags, NULL);
    if (result != SQLITE_OK)
        return fail_database(c, "open it", result);
    int on = 1;
    (void)sqlite3_db_config(c->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    (void)sqlite3_db_config(c->db, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, NULL);
    (void)sqlite3_db_config(c->db, SQLITE_DBCONFIG_ENABLE_VIEW, 0, NULL);
    (void)sqlite3_busy_timeout(c->db, (int)MIN(c->timeout_ms, (unsigned)INT32_MAX));

    /* A user who cannot write to the folder can read only while the side files are there. */
    (void)sqlite3_file_control(c->db, "main", SQLITE_FCNTL_PERSIST_WAL, &on);
    c->path = text_copy(sqlite3_db_filename(c->db, "main"));
    if (c->path == NULL)
        return STATE_ERR_NOMEM;
    if (!c->read_only && sqlite3_db_readonly(c->db, "main") == 1)
        return fail_to_open(c, "write to it",
                            faccessat(AT_FDCWD, path, W_OK, AT_EACCESS) != 0 ? errno : EACCES);
    return STATE_OK;
}

/* STATE_ERR_NOT_FOUND: the file has no tables yet. */
static state_status start_reading(connection *c) {
    if (c->files.pin < 0)
        TRY(lockfile_pin(&c->files, c->path, c->timeout_ms));
    TRY(run_script(c, settings));
    int64_t format = 0;
    int64_t table_count = 0;
    TRY(ask(c, "PRAGMA user_version", &format, NULL, 0));
    TRY(check_format(c, format));
    TRY(ask(c, "SELECT count(*) FROM sqlite_master", &table_count, NULL, 0));
    if (table_count == 0)
        return fail_absent(c);
    return ask(c, "SELECT id FROM store", NULL, c->files.store_id, sizeof c->files.store_id);
}

/* Under the writer lock. Another process may have done some or all of it since the last look. */
static state_status lay_out(connection *c) {
    bool marked = false;
    TRY(read_header(c, &marked));
    if (!marked) {
        TRY(run_script(c, marking));
        TRY(read_header(c, &marked));
        if (!marked)
            return FAIL(STATE_ERR_IO, "%s cannot have a write-ahead log where it is", c->log.name);
        TRY(prepare_side_files(c->path));
    }
    const state_status status = start_reading(c);
    if (status != STATE_ERR_NOT_FOUND)
        return status;
    TRY(run_script(c, tables));
    return start_reading(c);
}

static state_status open_files(connection *c, const char *path, bool creates) {
    TRY(open_database(c, path, creates));
    bool marked = false;
    TRY(read_header(c, &marked));
    if (!marked && !creates)
        return fail_absent(c);
    TRY(prepare_side_files(c->path));
    TRY(lockfile_open(&c->files, c->path, c->read_only));
    const state_status status = marked ? start_reading(c) : fail_absent(c);
    const int cause = sqlite3_errcode(c->db);
    if (status == STATE_ERR_IO && c->read_only &&
        (cause == SQLITE_CANTOPEN || cause == SQLITE_READONLY))
        return FAIL(status,
                    "%s cannot be read where its side files can be neither opened nor made; copy "
                    "it to a folder that you may write",
                    c->log.name);
    return status;
}

static state_status open_or_create(connection *c, const char *path, bool creates) {
    struct stat file;
    const int error = stat(path, &file) != 0 ? errno : 0;
    if (error == ENOENT && !creates)
        return fail_absent(c);
    if (error != 0 && error != ENOENT)
        return fail_to_open(c, "open it", error);

    /* SQLite would lose the reason why a file cannot be made. It copes with any other failure. */
    if (error == ENOENT && mknod(path, S_IFREG | 0666, 0) != 0 &&
        (errno == EROFS || errno == EACCES || errno == ENOSPC))
        return fail_to_open(c, "create it", errno);
    if (error == 0 && !S_ISREG(file.st_mode))
        return FAIL(STATE_ERR_TYPE, "%s is not a store, nor a regular file", c->log.name);

    use_database(c);
    state_status status = leave_database(c, open_files(c, path, creates));
    if (status != STATE_ERR_NOT_FOUND || !creates)
        return status;
    TRY(lockfile_take_turn(&c->files, c->timeout_ms, NULL));
    use_database(c);
    status = leave_database(c, lay_out(c));
    lockfile_release(&c->files, LOCK_WRITER);
    return status;
}

state_status sql_connect_again(const commit_log *log, commit_log **out) {
    const connection *first = (const connection *)log;
    connection *c;
    TRY(sql_new(log->name, &c));
    c->read_only = first->read_only;
    c->timeout_ms = first->timeout_ms;
    state_status status = open_or_create(c, first->path, false);
    if (status == STATE_ERR_NOT_FOUND ||
        (status == STATE_OK && strcmp(c->files.store_id, first->files.store_id) != 0))
        status = FAIL(STATE_ERR_IO, "%s has been removed or replaced while it was open", log->name);
    if (status == STATE_OK)
        *out = &c->log;
    else
        sql_close(&c->log, false);
    return status;
}

static state_status open_store(const char *file, state_value initial,
                               const state_open_options *options, state_store **out) {
    connection *c;
    TRY(sql_new(quote(span_of(file)).bytes, &c));
    c->read_only = (options->flags & STATE_OPEN_READ_ONLY) != 0;
    c->timeout_ms = options->timeout_ms;

    /* To SQLite, names such as ":memory:" and "file:x" would mean something else. */
    buffer path = {0};
    state_status status = buffer_append(&path, span_of(file[0] == '/' ? "" : "./"));
    if (status == STATE_OK)
        status = buffer_append(&path, span_of(file));
    if (status == STATE_OK)
        status = open_or_create(c, path.items, (options->flags & STATE_OPEN_EXISTING) == 0);
    VECTOR_FREE(&path);
    if (status != STATE_OK) {
        sql_close(&c->log, false);
        return status;
    }

    /* A store that fails to open is left just as it was found. */
    TRY(durable_open(&c->log, initial, options, out));
    use_database(c);
    c->tidies = !c->read_only;
    (void)pthread_mutex_unlock(&c->in_use);
    return STATE_OK;
}

state_status state_open(const char *file, state_value initial, const state_open_options *options,
                        state_store **out) {
    REQUIRE(out);
    *out = NULL;
    REQUIRE(file);
    if (file[0] == '\0')
        return FAIL(STATE_ERR_ARGUMENT, "state_open: the file's name is empty");
    state_open_options checked;
    TRY(durable_options(options, &checked));
    const cancel_state cancel = cancel_hold();
    const state_status status = open_store(file, initial, &checked, out);
    cancel_restore(cancel);
    return status;
}
