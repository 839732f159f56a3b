/* Durable stores in a file, beside bare SQLite, saving as JSON, and a store in memory. */
#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE /* for MAP_ANONYMOUS */
#endif

#include "../c/rows.h"

#include <inttypes.h>
#include <sqlite3.h>
#include <state/sqlite.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { SMALL = 10000, BLOCK = 20, SIGNALS = 301 };

static part_run run;
static state_store *store;
static state_path *done;
static uint32_t size;

static void must(state_status status) {
    if (status != STATE_OK)
        die("%s", state_last_error()->message);
}

static int by_value(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double *values, size_t count) {
    qsort(values, count, sizeof *values, by_value);
    return values[count / 2];
}

static state_status add_tasks(state_draft root, void *ctx) {
    (void)ctx;
    for (uint32_t i = 0; i < size; i++) {
        label title;
        spell(&title, "task number ", i);
        state_draft_push(root, "/tasks",
                         STATE_OBJECT({"id", state_int(i)}, {"title", state_string(title.text)},
                                      {"done", state_bool(false)},
                                      {"tags", STATE_ARRAY(state_string("a"), state_string("b"))}));
    }
    return STATE_OK;
}

/* A store of `count` tasks, in memory if `file` is NULL. */
static state_store *tasks(const char *file, uint32_t count, state_open_options options) {
    state_value list;
    state_store *s;
    size = count;
    must(state_produce(STATE_OBJECT({"tasks", state_array(NULL, 0)}), add_tasks, NULL, &list));
    must(file ? state_open(file, list, &options, &s) : state_new(list, &s));
    state_release(list);
    return s;
}

static state_status flip(state_draft root, void *index) {
    const state_value args = state_int(*(const uint32_t *)index);
    return state_draft_set_path(root, done, args,
                                state_bool(!state_as_bool(state_draft_get_path(root, done, args))));
}

static void toggle(void) {
    uint32_t index = pick(size);
    must(state_update_with(store, flip, &index));
}

/* Closes the store, and makes sure that its file has all of it. */
static void close_checked(const char *file) {
    state_value before, after;
    const uint64_t version = state_version(store);
    state_snapshot(store, &before);
    state_free(store);
    must(state_open(file, state_missing(), NULL, &store));
    state_snapshot(store, &after);
    if (state_version(store) != version || !state_equal(before, after))
        die("%s has lost something", file);
    state_release(before);
    state_release(after);
    state_free(store);
}

static sqlite3_stmt *prepare(const char *file, const char *setup, const char *sql) {
    sqlite3 *db;
    sqlite3_stmt *statement;
    if (sqlite3_open(file, &db) != SQLITE_OK ||
        sqlite3_exec(db, setup, NULL, NULL, NULL) != SQLITE_OK ||
        sqlite3_prepare_v2(db, sql, -1, &statement, NULL) != SQLITE_OK)
        die("%s: %s", file, sqlite3_errmsg(db));
    return statement;
}

static void finish(sqlite3_stmt *statement) {
    sqlite3 *db = sqlite3_db_handle(statement);
    sqlite3_finalize(statement);
    sqlite3_close(db);
}

static void toggle_and_save(void) {
    toggle();
    must(state_save(store, "saved.json"));
}

static double time_of(void (*operation)(void)) {
    const double start = now();
    operation();
    return now() - start;
}

static double median_of_five(void (*operation)(void)) {
    double times[5];
    for (size_t i = 0; i < 5; i++)
        times[i] = time_of(operation);
    return median(times, 5);
}

/* A disk's speed drifts, so the two take turns. */
static void measure_toggles(const char *file, uint32_t count, const char *work) {
    sqlite3_stmt *insert =
        prepare("bare.db",
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                "CREATE TABLE IF NOT EXISTS rows (number INTEGER PRIMARY KEY, text TEXT)",
                "INSERT INTO rows (text) VALUES (?)");
    static const char row[180] = "";
    sqlite3_bind_blob(insert, 1, row, sizeof row, SQLITE_STATIC);
    store = tasks(file, count, (state_open_options){0});
    double ours = 0, bare = 0, commits = 0;
    while (ours + bare < (run.quick ? 0.2e9 : 3e9)) {
        commits += BLOCK;
        for (int i = 0; i < BLOCK; i++)
            ours += time_of(toggle);
        const double start = now();
        for (int i = 0; i < BLOCK; i++)
            if (sqlite3_step(insert) != SQLITE_DONE || sqlite3_reset(insert) != SQLITE_OK)
                die("the bare commit failed");
        bare += now() - start;
    }
    finish(insert);
    close_checked(file);
    report_row(&(table_row){work, ours / commits, "a bare one-row commit", bare / commits,
                            "0.8× the bare rate", bare / commits / 0.8});

    store = tasks(NULL, count, (state_open_options){0});
    report_row(&(table_row){work, ours / commits, "`state_save` after each commit",
                            median_of_five(toggle_and_save), NULL, 0});
    state_free(store);
}

static int64_t newest_checkpoint(sqlite3_stmt *query) {
    const int64_t version = sqlite3_step(query) == SQLITE_ROW ? sqlite3_column_int64(query, 0) : -1;
    sqlite3_reset(query);
    return version;
}

static void measure_checkpoint(const char *file, const char *work) {
    must(state_open(file, state_missing(), &(state_open_options){.checkpoint_bytes = 1}, &store));
    sqlite3_stmt *query = prepare(file, "", "SELECT max(version) FROM checkpoints");
    const int64_t version = (int64_t)state_version(store) + 1;
    const double start = now();
    double longest = 0;
    do {
        const double ns = time_of(toggle);
        longest = ns > longest ? ns : longest;
        must(state_health(store));
    } while (newest_checkpoint(query) < version);
    const double whole = now() - start;
    finish(query);
    state_free(store);
    report_row(&(table_row){work, longest, "that checkpoint", whole,
                            "a tenth of the checkpoint's time", whole / 10});
}

static void measure_write_behind(void) {
    state_store *plain = tasks(NULL, SMALL, (state_open_options){0});
    state_store *behind = tasks("behind.db", SMALL, (state_open_options){.write_behind_ms = 100});
    double times[2][3];
    for (size_t round = 0; round < 3; round++) {
        store = plain;
        times[0][round] = median_time(toggle, NULL);
        store = behind;
        times[1][round] = median_time(toggle, NULL);
        must(state_sync(behind));
    }
    const double in_memory = median(times[0], 3), ns = median(times[1], 3);
    state_free(plain);
    close_checked("behind.db");
    report_row(&(table_row){"a toggle, written behind within 100 ms, N = 10,000", ns,
                            "a toggle in memory", in_memory, "1.5× the time in memory",
                            1.5 * in_memory});
}

/* SQLite without syncs, to make a store of a million commits in seconds. */
static sqlite3_vfs *usual;

static int skip_sync(sqlite3_file *file, int flags) {
    (void)file, (void)flags;
    return SQLITE_OK;
}

static int open_unsynced(sqlite3_vfs *vfs, const char *path, sqlite3_file *file, int flags,
                         int *out) {
    static sqlite3_io_methods methods;
    (void)vfs;
    const int result = usual->xOpen(usual, path, file, flags, out);
    if (result == SQLITE_OK && (flags & SQLITE_OPEN_WAL)) {
        if (methods.iVersion == 0) {
            methods = *file->pMethods;
            methods.xSync = skip_sync;
        }
        file->pMethods = &methods;
    }
    return result;
}

static void open_old_store(void) {
    must(state_open("old.db", state_missing(), NULL, &store));
    state_free(store);
}

static void load_json(void) {
    must(state_new(state_null(), &store));
    must(state_load(store, "saved.json"));
    state_free(store);
}

static void measure_opening(uint32_t commits, const char *work) {
    usual = sqlite3_vfs_find(NULL);
    sqlite3_vfs unsynced = *usual;
    unsynced.zName = "unsynced";
    unsynced.xOpen = open_unsynced;
    sqlite3_vfs_register(&unsynced, 1);
    store = tasks("old.db", SMALL, (state_open_options){0});
    for (uint32_t i = 0; i < commits; i++)
        toggle();
    must(state_save(store, "saved.json"));
    close_checked("old.db");
    sqlite3_vfs_unregister(&unsynced);
    sqlite3_vfs_register(usual, 1);

    const double load = median_of_five(load_json);
    report_row(&(table_row){work, median_of_five(open_old_store), "loading that state from JSON",
                            load, "2× the load, plus 100 ms", 2 * load + 100e6});
}

static struct {
    _Atomic uint64_t heard; /* one more than the version */
    double when;
} * listening;

static void note_hearing(const state_change *change, void *ctx) {
    (void)ctx;
    listening->when = now();
    listening->heard = change->version + 1;
}

static void await_hearing(uint64_t version) {
    const double start = now();
    do {
        nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
        if (now() - start > 60e9)
            die("the follower has not heard of version %" PRIu64, version);
    } while (listening->heard <= version);
}

static void follow(void) {
    must(state_open("shared.db", state_missing(), &(state_open_options){.flags = STATE_OPEN_FOLLOW},
                    &store));
    must(state_watch(store, "/tasks/:index", note_hearing, NULL, NULL));
    listening->heard = 1;
    await_hearing(SIGNALS);
    state_free(store);
    _exit(0);
}

static void measure_hearing(void) {
    listening =
        mmap(NULL, sizeof *listening, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    store = tasks("shared.db", SMALL, (state_open_options){0});
    const pid_t child = listening != MAP_FAILED ? fork() : -1;
    if (child < 0)
        die("cannot start a follower");
    if (child == 0)
        follow();
    await_hearing(0);
    double delays[SIGNALS], commits[SIGNALS];
    for (size_t i = 0; i < SIGNALS; i++) {
        const double start = now();
        commits[i] = time_of(toggle);
        await_hearing(i + 1);
        delays[i] = listening->when - start;
    }
    waitpid(child, NULL, 0);
    state_free(store);
    report_row(&(table_row){"from the start of a commit to another process's listener",
                            median(delays, SIGNALS), "the commit itself", median(commits, SIGNALS),
                            "under 2 ms", 2e6});
}

int main(int argc, char **argv) {
    run = begin_part(argc, argv);
    if (chdir(run.folder) != 0)
        die("cannot use %s", run.folder);
    must(state_path_new("/tasks/:index/done", &done));
    begin_table(
        "Durable stores in a file",
        "The state is N tasks. A durable toggle and the bare commit take turns in blocks of 20, "
        "and each time is the mean. "
        "The bare commit inserts one row of a record's size through a prepared statement, in WAL "
        "mode with `synchronous=FULL` as the store does. "
        "The store that is opened was made by single commits, with SQLite's syncs skipped to save "
        "time. Its time includes closing it, and that of the load includes freeing. "
        "The other times are medians, but for the longest commit.");
    measure_toggles("small.db", SMALL, "a durable toggle, N = 10,000");
    measure_toggles("large.db", run.quick ? 100000 : 1000000,
                    run.quick ? "a durable toggle, N = 100,000"
                              : "a durable toggle, N = 1,000,000");
    measure_checkpoint("large.db", run.quick
                                       ? "the longest commit during a checkpoint, N = 100,000"
                                       : "the longest commit during a checkpoint, N = 1,000,000");
    measure_write_behind();
    measure_opening(run.quick ? 20000 : 1000000,
                    run.quick ? "opening after 20,000 commits, N = 10,000"
                              : "opening after a million commits, N = 10,000");
    measure_hearing();
    state_path_free(done);
    return 0;
}
