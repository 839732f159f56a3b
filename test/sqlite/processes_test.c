/* Several processes on one store: sharing it, being killed, and forking. */
#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE /* for MAP_ANONYMOUS */
#endif

#include "durable/durable.h"
#include "durable/suite.h"
#include "sqlite/connection.h"
#include "sqlite/disk.h"

#include <signal.h>
#include <state/sqlite.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { WRITERS = 4, INCREMENTS = 250, KILLS = 400 };

static const state_open_options patient = {.timeout_ms = 120000};

/* What the children tell their parent, and it them. */
static struct { _Atomic uint64_t acknowledged, ready; } * shared;

static void nap(long microseconds) {
    (void)nanosleep(&(struct timespec){.tv_nsec = microseconds * 1000}, NULL);
}

/* In a child, where an assertion could not fail the test. */
static void must(state_status status) {
    if (status != STATE_OK) {
        fprintf(stderr, "child: %s\n", state_last_error()->message);
        _exit(1);
    }
}

static pid_t spawn(void (*run)(size_t), size_t argument) {
    const pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        run(argument);
        _exit(0);
    }
    return child;
}

static void expect_exit(pid_t child) {
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

static void expect_killed(pid_t child) {
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
}

static state_store *open_counter(state_open_options options) {
    state_store *s;
    must(state_open("a.db", STATE_OBJECT({"n", state_int(0)}), &options, &s));
    return s;
}

/* It sleeps, so that the others get to want the lock even on one processor. */
static state_status increment_slowly(state_draft root, void *runs) {
    ++*(size_t *)runs;
    nap(50);
    return increment(root, NULL);
}

static void count_up(size_t number) {
    state_store *s = open_counter(patient);
    const char origin[] = {(char)('0' + number), '\0'};
    for (shared->ready++; shared->ready <= WRITERS;)
        nap(100);
    size_t runs = 0;
    for (size_t i = 0; i < INCREMENTS; i++)
        must(state_update_using(s, increment_slowly, &runs,
                                &(state_update_options){.origin = origin}));
    state_free(s);
    _exit(runs == INCREMENTS ? 0 : 1);
}

static struct {
    size_t calls, out_of_order, handovers, by_writer[WRITERS];
    char latest;
} heard;

static void hear_count(const state_change *change, void *ctx) {
    (void)ctx;
    heard.calls++;
    heard.out_of_order +=
        change->version != heard.calls || state_as_int(change->after) != (int64_t)heard.calls;
    heard.handovers += change->origin[0] != heard.latest;
    heard.latest = change->origin[0];
    heard.by_writer[heard.latest - '0']++;
}

static void four_processes_create_and_count_and_a_follower_hears_all(void **state) {
    (void)state;
    shared->ready = 0;
    pid_t children[WRITERS];
    for (size_t i = 0; i < WRITERS; i++)
        children[i] = spawn(count_up, i);
    state_store *s =
        open_counter((state_open_options){.flags = STATE_OPEN_FOLLOW, .timeout_ms = 120000});
    assert_ok(state_watch(s, "/n", hear_count, NULL, NULL));
    shared->ready++;
    for (size_t i = 0; i < WRITERS; i++)
        expect_exit(children[i]);
    await_version(s, WRITERS * INCREMENTS);
    assert_int_equal(int_at(s, "/n"), WRITERS * INCREMENTS);
    state_free(s);
    assert_int_equal(heard.calls, WRITERS * INCREMENTS);
    assert_int_equal(heard.out_of_order, 0);
    for (size_t i = 0; i < WRITERS; i++)
        assert_int_equal(heard.by_writer[i], INCREMENTS);

    /* Writers that starved each other would take one turn each. */
    print_message("The writer changed %zu times.\n", heard.handovers);
    assert_true(heard.handovers > 10 * WRITERS);
}

static void increment_once(size_t unused) {
    (void)unused;
    state_store *s = open_counter(patient);
    must(state_update(s, increment));
    state_free(s);
}

static void a_writer_cannot_overtake_one_that_waits(void **state) {
    (void)state;
    state_store *s = open_counter(patient);
    state_draft d;
    assert_ok(state_begin(s, NULL, &d));
    const pid_t child = spawn(increment_once, 0);
    while (!lockfile_is_taken(&connection_of(durable_from(s->backing)->log)->files, LOCK_GATE))
        nap(100);
    assert_ok(state_abort(d));
    assert_ok(state_update(s, increment));
    assert_int_equal(int_at(s, "/n"), 2);
    expect_exit(child);
    state_free(s);
}

/* Version v has n = v, and a list of the last eight versions' squares. */
static state_status advance(state_draft root, void *ctx) {
    (void)ctx;
    const int64_t n = state_as_int(state_draft_get(root, "/n")) + 1;
    if (n == 1)
        state_draft_set(root, "/squares", state_array(NULL, 0));
    state_draft_push(root, "/squares", state_int(n * n));
    if (n > 8)
        state_draft_shift(root, "/squares", NULL);
    return increment(root, NULL);
}

static void expect_whole(state_store *s) {
    state_value root;
    state_snapshot(s, &root);
    const int64_t n = (int64_t)state_version(s);
    const state_value squares = state_field(root, "squares");
    assert_int_equal(state_as_int(state_field(root, "n")), n);
    assert_int_equal(state_length(squares), MIN(n, 8));
    for (state_iter it = state_iterate(squares); state_next(&it);) {
        const int64_t version = n - MIN(n, 8) + 1 + (int64_t)it.index;
        assert_int_equal(state_as_int(it.value), version * version);
    }
    state_release(root);
}

/* Every fifth writes behind, and acknowledges by syncing. Odd ones die at an event of the disk. */
static void write_until_killed(size_t round) {
    uint64_t seed = round + 1;
    if (round % 2 == 1)
        disk_fail(FAULT_KILL, random_below(&seed, round % 8 == 1 ? 45 : 300));
    shared->ready = 1;
    state_store *s = open_counter((state_open_options){.checkpoint_bytes = 1000,
                                                       .keep_versions = 6,
                                                       .write_behind_ms = round % 5 == 0,
                                                       .timeout_ms = 120000});
    for (;;) {
        must(state_update(s, advance));
        if (round % 5 == 0 && random_below(&seed, 4) > 0)
            continue;
        must(state_sync(s));
        shared->acknowledged = state_version(s);
    }
}

static bool holds(const char *query) {
    sqlite3 *db;
    sqlite3_stmt *statement;
    copy_crashed("a.db", "look.db");
    assert_int_equal(sqlite3_open("look.db", &db), SQLITE_OK);
    const bool found = sqlite3_prepare_v2(db, query, -1, &statement, NULL) == SQLITE_OK &&
                       sqlite3_step(statement) == SQLITE_ROW;
    (void)sqlite3_finalize(statement);
    (void)sqlite3_close(db);
    return found;
}

static void killed_writers_lose_nothing_and_tear_nothing(void **state) {
    (void)state;
    size_t in_creation = 0;
    size_t in_checkpoint = 0;
    size_t in_trim = 0;
    uint64_t seed = 7;
    for (size_t round = 0; round < KILLS; round++) {
        if (round % 8 < 2) {
            remove_store("a.db");
            shared->acknowledged = 0;
        }
        disk_reset();
        shared->ready = 0;
        const pid_t child = spawn(write_until_killed, round);
        if (round % 2 == 0) {
            while (shared->ready == 0)
                nap(20);
            nap((long)random_below(&seed, 6000));
            assert_int_equal(kill(child, SIGKILL), 0);
        }
        expect_killed(child);
        in_creation += !holds("SELECT 1 FROM checkpoints");
        in_checkpoint +=
            holds("SELECT 1 FROM chunks WHERE version > (SELECT max(version) FROM checkpoints)");
        in_trim +=
            holds("SELECT 1 FROM records WHERE version <= (SELECT min(version) FROM checkpoints)");

        /* Every other time a copy is looked at, so that the next writer has to recover. */
        const char *file = round % 4 < 2 ? "a.db" : "look.db";
        copy_crashed("a.db", "look.db");
        state_store *s;
        assert_ok(state_open(file, STATE_OBJECT({"n", state_int(0)}), NULL, &s));
        assert_true(state_version(s) >= shared->acknowledged);
        assert_true(state_version(s) <= shared->acknowledged + 1 || round % 5 == 0);
        shared->acknowledged = state_version(s);
        expect_whole(s);
        assert_ok(state_check_log(s));
        state_free(s);
    }
    print_message("Killed in creation %zu times, in a checkpoint %zu, in a trim %zu.\n",
                  in_creation, in_checkpoint, in_trim);
    assert_true(in_creation > 0 && in_checkpoint > 0 && in_trim > 0);
}

static state_store *inherited;

static void use_inherited_store(size_t frees_first) {
    state_value past;
    const state_status refusals[] = {state_update(inherited, increment),
                                     state_snapshot_at(inherited, 0, &past), state_sync(inherited)};
    for (size_t i = 0; i < COUNT_OF(refusals); i++)
        if (refusals[i] != STATE_ERR_ARGUMENT ||
            strstr(state_last_error()->message, "fork()") == NULL)
            _exit(1);
    if (int_at(inherited, "/n") != (int64_t)state_version(inherited))
        _exit(1);
    if (frees_first)
        state_free(inherited);
    increment_once(0);
}

static void a_child_must_open_the_store_anew(void **state) {
    (void)state;
    inherited = open_counter(patient);
    for (size_t i = 0; i < 2; i++) {
        assert_ok(state_update(inherited, increment));
        expect_exit(spawn(use_inherited_store, i));
    }
    assert_ok(state_update(inherited, increment));
    assert_int_equal(int_at(inherited, "/n"), 5);
    state_free(inherited);
}

static void linger(size_t unused) {
    (void)unused;
    shared->ready = 1;
    for (;;)
        (void)pause();
}

static void a_child_does_not_keep_its_parents_locks(void **state) {
    (void)state;
    state_store *s = open_counter((state_open_options){.write_behind_ms = 1000});
    shared->ready = 0;
    const pid_t child = spawn(linger, 0);
    while (shared->ready == 0)
        nap(100);
    state_free(s);
    s = open_counter(patient);
    const state_status status = state_update(s, increment);
    assert_int_equal(kill(child, SIGKILL), 0);
    expect_killed(child);
    assert_ok(status);
    state_free(s);
}

static void look_with_plain_sqlite(size_t unused) {
    (void)unused;
    while (shared->ready == 0)
        nap(100);
    sqlite3 *db;
    if (sqlite3_open("a.db", &db) != SQLITE_OK ||
        sqlite3_exec(db, "SELECT * FROM records", NULL, NULL, NULL) != SQLITE_OK)
        _exit(1);
    (void)sqlite3_close(db);
}

static void reading_the_file_as_json_costs_no_commit(void **state) {
    (void)state;
    shared->ready = 0;
    const pid_t visitor = spawn(look_with_plain_sqlite, 0);
    state_store *s = open_counter(patient);
    assert_ok(state_update(s, increment));
    assert_true(state_load(s, "a.db") != STATE_OK);
    free(file_text("a.db", NULL));
    shared->ready = 1;
    expect_exit(visitor);
    assert_ok(state_update(s, increment));
    expect_exit(spawn(increment_once, 0));
    assert_ok(state_sync(s));
    assert_int_equal(int_at(s, "/n"), 3);
    state_free(s);
}

int main(void) {
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED)
        return 1;
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(four_processes_create_and_count_and_a_follower_hears_all),
        SCRATCH_TEST(a_writer_cannot_overtake_one_that_waits),
        SCRATCH_TEST(a_child_must_open_the_store_anew),
        SCRATCH_TEST(a_child_does_not_keep_its_parents_locks),
        SCRATCH_TEST(reading_the_file_as_json_costs_no_commit),
        SCRATCH_TEST(killed_writers_lose_nothing_and_tear_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
