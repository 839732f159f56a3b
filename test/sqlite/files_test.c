/* Files that are no store, cannot be written, are damaged, or come from an earlier release. */
#include "durable/suite.h"
#include "sqlite/disk.h"
#include "support/journal.h"

#include <fcntl.h>
#include <limits.h>
#include <sqlite3.h>
#include <state/sqlite.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { NOBODY = 61001 };

static char sample[PATH_MAX];

static void run_sql(const char *file, const char *sql) {
    sqlite3 *db;
    assert_int_equal(sqlite3_open(file, &db), SQLITE_OK);
    assert_int_equal(sqlite3_exec(db, sql, NULL, NULL, NULL), SQLITE_OK);
    assert_int_equal(sqlite3_close(db), SQLITE_OK);
}

static state_store *open_file(const char *file, state_open_options options) {
    state_store *s;
    assert_ok(state_open(file, json("{'n':0}"), &options, &s));
    return s;
}

/* It leaves "a.db" at that version, with a checkpoint at every third if `checkpoints` is set. */
static state_store *counted_to(int version, bool checkpoints) {
    remove_store("a.db");
    state_store *s =
        open_file("a.db", (state_open_options){.checkpoint_bytes = checkpoints ? 400 : 0});
    for (int i = 0; i < version; i++) {
        assert_ok(state_update(s, increment));
        await_checkpoint(s);
    }
    return s;
}

static uint64_t fingerprint(const char *file) {
    if (access(file, F_OK) != 0)
        return 0;
    size_t length;
    char *bytes = file_text(file, &length);
    uint64_t sum = 0;
    for (size_t i = 0; i < length; i++)
        sum = sum * 1000003 + (unsigned char)bytes[i] + 1;
    free(bytes);
    return sum;
}

/* "a.db" does not open, and stays as it is. */
static void expect_refusal(state_status status, const char *message) {
    const uint64_t before[] = {fingerprint("a.db"), fingerprint("a.db-wal")};
    state_store *s;
    assert_status(status, state_open("a.db", json("{}"), NULL, &s));
    assert_null(s);
    assert_message_has("\"a.db\"");
    assert_message_has(message);
    assert_true(before[0] == fingerprint("a.db") && before[1] == fingerprint("a.db-wal"));
}

static void what_is_no_store_is_left_alone(void **state) {
    (void)state;
    put_file("a.db", "{\"a\":1}");
    expect_refusal(STATE_ERR_TYPE, "is not a store");
    remove_store("a.db");
    run_sql("a.db", "PRAGMA journal_mode = WAL; CREATE TABLE records (x)");
    expect_refusal(STATE_ERR_TYPE, "another program's database");
    assert_int_equal(count_files("."), 1);

    state_store *s;
    assert_int_equal(mkfifo("pipe", 0600), 0);
    assert_status(STATE_ERR_TYPE, state_open("pipe", json("{}"), NULL, &s));
    assert_status(STATE_ERR_TYPE, state_open(".", json("{}"), NULL, &s));
    assert_status(STATE_ERR_ARGUMENT, state_open("", json("{}"), NULL, &s));
    assert_status(STATE_ERR_IO, state_open("absent/a.db", json("{}"), NULL, &s));
    assert_message_has("No such file");
}

static void a_newer_format_is_refused(void **state) {
    (void)state;
    state_free(counted_to(1, false));
    run_sql("a.db", "PRAGMA user_version = 2");
    expect_refusal(STATE_ERR_TYPE, "has format 2");
}

static void any_name_is_a_file_and_a_link_leads_to_the_same_store(void **state) {
    (void)state;
    static const char *const names[] = {":memory:", "file:x?mode=ro", "empty"};
    put_file("empty", "");
    for (size_t i = 0; i < 3; i++) {
        assert_int_equal(symlink(names[i], "link"), 0);
        state_store *s = open_file(names[i], (state_open_options){.write_behind_ms = 1000});
        state_store *linked = open_file("link", (state_open_options){.flags = STATE_OPEN_EXISTING});
        assert_status(STATE_ERR_READONLY, state_update(linked, increment));
        state_free(s);
        state_free(linked);
        assert_int_equal(unlink("link"), 0);
    }
}

static void a_writer_that_takes_too_long_gives_others_an_error(void **state) {
    (void)state;
    state_store *s = counted_to(0, false);
    state_draft d;
    assert_ok(state_begin(s, NULL, &d));
    state_store *other = open_file("a.db", (state_open_options){.timeout_ms = 20});
    assert_status(STATE_ERR_IO, state_update(other, increment));
    assert_message_has("another writer");
    assert_ok(state_sync(other));
    assert_ok(state_abort(d));
    assert_ok(state_update(other, increment));

    remove_store("a.db");
    assert_status(STATE_ERR_IO, state_update(s, increment));
    assert_message_has("removed or replaced");
    state_free(s);
    state_free(other);
}

static void the_side_files_have_the_stores_access(void **state) {
    (void)state;
    static const char *const sides[] = {"a.db-wal", "a.db-shm", "a.db-lock"};
    static const mode_t modes[] = {0600, 0660, 0640};
    put_file("a.db", "");
    for (size_t i = 0; i < 3; i++) {
        assert_int_equal(chmod("a.db", modes[i]), 0);
        assert_true(geteuid() != 0 || chown("a.db", NOBODY, NOBODY + (gid_t)i) == 0);
        state_store *s = open_file("a.db", (state_open_options){0});
        struct stat model, side;
        assert_int_equal(stat("a.db", &model), 0);
        for (size_t k = 0; k < 3; k++) {
            assert_int_equal(stat(sides[k], &side), 0);
            assert_int_equal(side.st_mode & 0777, modes[i]);
            assert_true(side.st_uid == model.st_uid && side.st_gid == model.st_gid);
        }
        state_free(s);
    }
}

static bool reads_but_cannot_write(void) {
    state_store *s;
    if (geteuid() == 0 && (setgid(NOBODY) != 0 || setuid(NOBODY) != 0))
        return false;
    if (state_open("a.db", state_null(), NULL, &s) != STATE_ERR_IO ||
        strstr(state_last_error()->message, "Permission denied") == NULL ||
        state_open("new.db", state_null(), NULL, &s) != STATE_ERR_IO)
        return false;
    const state_open_options options = {.flags = STATE_OPEN_READ_ONLY | STATE_OPEN_FOLLOW};
    if (state_open("a.db", state_null(), &options, &s) != STATE_OK || int_at(s, "/n") != 2 ||
        state_check_log(s) != STATE_OK)
        return false;

    /* A backup has no side files, and this user cannot make them. */
    return state_open("backup.db", state_null(), &options, &s) == STATE_ERR_IO &&
           strstr(state_last_error()->message, "copy it") != NULL;
}

static void a_user_who_may_not_write_can_read(void **state) {
    (void)state;
    state_free(counted_to(2, false));
    copy_crashed("a.db", "backup.db");
    assert_true(unlink("backup.db-wal") == 0 && unlink("backup.db-lock") == 0);
    static const char *const names[] = {"a.db",      "a.db-wal",  "a.db-shm",
                                        "a.db-lock", "backup.db", "."};
    for (size_t i = 0; i < 6; i++)
        assert_int_equal(chmod(names[i], i < 5 ? 0444 : 0555), 0);
    const pid_t child = fork();
    if (child == 0) {
        const bool as_expected = reads_but_cannot_write();
        if (!as_expected)
            fprintf(stderr, "child: %s\n", state_last_error()->message);
        _exit(!as_expected);
    }
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(chmod(".", 0700), 0);
    assert_int_equal(status, 0);
}

/* Salvages "a.db" into a sound copy. */
static void expect_salvage(uint64_t version) {
    state_store *s = open_file("a.db", (state_open_options){.flags = STATE_OPEN_SALVAGE});
    assert_status(STATE_ERR_CORRUPT, state_check_log(s));
    remove_store("copy.db");
    state_store *copy = open_file("copy.db", (state_open_options){.copy_of = s});
    assert_int_equal(state_version(copy), version);
    assert_int_equal(int_at(copy, "/n"), version);
    assert_ok(state_check_log(copy));
    state_free(copy);
    state_free(s);
}

static void damage_is_reported_with_the_last_good_version(void **state) {
    (void)state;
    static const struct {
        const char *sql, *message;
        uint64_t good;
    } cases[] = {
        {"UPDATE records SET record = replace(record, ':8}', ':9}')",
         "checksum is wrong; the last good version is 7", 7},
        {"UPDATE records SET record = '' WHERE version = 7",
         "cut short; the last good version is 6", 6},
        {"DELETE FROM records WHERE version = 7", "missing; the last good version is 6", 6},
        {"DELETE FROM records WHERE version = 8", "tells of 8", 7},
        {"UPDATE records SET version = 9 WHERE version = 8",
         "out of place; the last good version is 7", 7},
        {"UPDATE chunks SET text = replace(text, ':6', ':5')",
         "checksum is wrong; the last good version is 8", 8},
        {"DELETE FROM chunks WHERE version = 6", "a chunk is missing; the last good version is 8",
         8},
        {"UPDATE checkpoints SET summary = 'x' WHERE version > 0", "checkpoint of version 6", 8},
    };
    disk_reset();
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        state_free(counted_to(8, true));
        run_sql("a.db", cases[i].sql);
        expect_refusal(STATE_ERR_CORRUPT, cases[i].message);
        expect_salvage(cases[i].good);
    }
    run_sql("a.db", "DELETE FROM checkpoints");
    expect_refusal(STATE_ERR_CORRUPT, "no checkpoint");
    run_sql("a.db", "DELETE FROM records");
    expect_refusal(STATE_ERR_CORRUPT, "");
}

static void damage_in_the_past_spares_the_present(void **state) {
    (void)state;
    state_free(counted_to(8, true));
    run_sql("a.db", "UPDATE records SET record = replace(record, ':2}', ':3}')");
    state_store *s = open_file("a.db", (state_open_options){0});
    state_value past;
    assert_status(STATE_ERR_CORRUPT, state_snapshot_at(s, 2, &past));
    state_free(s);
    expect_salvage(8);
}

static void a_follower_stops_at_damage_and_says_so(void **state) {
    (void)state;
    state_store *s = counted_to(1, false);
    state_store *follower = open_file("a.db", (state_open_options){.flags = STATE_OPEN_FOLLOW});
    state_on_error(follower, note_error, NULL);
    run_sql("a.db", "INSERT INTO records VALUES (2, 'x')");
    while (state_health(follower) == STATE_OK)
        (void)nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    assert_status(STATE_ERR_CORRUPT, state_update(s, increment));
    run_sql("a.db", "DELETE FROM records WHERE version = 2");
    assert_ok(state_update(s, increment));
    await_version(follower, 2);
    state_free(follower);
    state_free(s);
    assert_notes("!\"a.db\" is damaged in the record after version 1: it is cut short");
}

static void flip_byte(const char *file, off_t offset) {
    const int fd = open(file, O_RDWR);
    unsigned char byte;
    assert_int_equal(pread(fd, &byte, 1, offset), 1);
    byte ^= 0x55;
    assert_int_equal(pwrite(fd, &byte, 1, offset), 1);
    assert_int_equal(close(fd), 0);
}

static off_t size_of(const char *file) {
    struct stat info;
    assert_int_equal(stat(file, &info), 0);
    return info.st_size;
}

static void commits_that_a_damaged_wal_drops_are_missed(void **state) {
    (void)state;
    state_store *s = counted_to(20, false);
    copy_crashed("a.db", "crashed.db");
    state_free(s);
    for (off_t tenth = 0; tenth < 10; tenth += 3) {
        copy_crashed("crashed.db", "a.db");
        flip_byte("a.db-wal", size_of("a.db-wal") * tenth / 10 + 100);
        expect_refusal(STATE_ERR_CORRUPT, "tells of 20");
    }
}

/* Many bytes are unused, and changing those changes nothing. */
static void no_changed_byte_gives_a_wrong_state(void **state) {
    (void)state;
    disk_reset();
    state_free(counted_to(8, true));
    copy_crashed("a.db", "good.db");
    size_t length, refused = 0;
    char *bytes = file_text("good.db", &length);
    for (size_t at = 0; at < length; at++) {
        if (bytes[at] == 0 || (at % 4096 > 120 && at % 7 != 0))
            continue;
        copy_crashed("good.db", "a.db");
        flip_byte("a.db", (off_t)at);
        state_store *s;
        if (state_open("a.db", json("{}"), NULL, &s) == STATE_OK)
            assert_true(state_version(s) == 8 && int_at(s, "/n") == 8);
        refused += s == NULL;
        state_free(s);
    }
    free(bytes);
    assert_true(refused > 50);
}

static void the_size_does_not_grow_with_age(void **state) {
    (void)state;
    disk_reset();
    off_t sizes[2];
    for (size_t round = 0; round < 2; round++) {
        state_store *s = open_file(
            "a.db", (state_open_options){.keep_versions = 100, .checkpoint_bytes = 10000});
        for (size_t i = 0; i < (round == 0 ? 500 : 5000); i++) {
            assert_ok(state_update(s, increment));
            await_checkpoint(s);
        }
        state_free(s);
        sizes[round] = size_of("a.db") + size_of("a.db-wal");
    }
    assert_in_range(sizes[1], sizes[0], sizes[0] + 2 * 4096);
}

static state_status note_record(const state_record *record, void *ctx) {
    (void)ctx;
    note("%d:%s", (int)record->version, record->label != NULL ? record->label : "-");
    return STATE_OK;
}

/* The sample is never made anew: it stands for the stores that users have. */
static void a_store_of_format_1_opens(void **state) {
    (void)state;
    char *sql = file_text(sample, NULL);
    run_sql("a.db", sql);
    free(sql);
    state_store *s = open_file("a.db", (state_open_options){.flags = STATE_OPEN_EXISTING});
    assert_ok(state_check_log(s));
    assert_string_equal(
        text_of_store(s),
        "{\"a\":2,\"b/~\":2.0,\"list\":[[3],\"two\",12345678901234567890,1,\"é\\n\"],\"to\":{\"\\"
        "u0024link\":\"/list/0\"}}");
    assert_ok(state_read_log(s, 0, note_record, NULL));
    assert_notes("1:reverse 2:- 3:- 4:- 5:- 7:-");
    assert_ok(state_update(s, increment));
    state_free(s);
}

int main(void) {
    if (realpath("test/sqlite/format1.sql", sample) == NULL)
        return 1;
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(what_is_no_store_is_left_alone),
        SCRATCH_TEST(a_newer_format_is_refused),
        SCRATCH_TEST(any_name_is_a_file_and_a_link_leads_to_the_same_store),
        SCRATCH_TEST(a_writer_that_takes_too_long_gives_others_an_error),
        SCRATCH_TEST(the_side_files_have_the_stores_access),
        SCRATCH_TEST(a_user_who_may_not_write_can_read),
        SCRATCH_TEST(damage_is_reported_with_the_last_good_version),
        SCRATCH_TEST(damage_in_the_past_spares_the_present),
        SCRATCH_TEST(a_follower_stops_at_damage_and_says_so),
        SCRATCH_TEST(commits_that_a_damaged_wal_drops_are_missed),
        SCRATCH_TEST(no_changed_byte_gives_a_wrong_state),
        SCRATCH_TEST(the_size_does_not_grow_with_age),
        SCRATCH_TEST(a_store_of_format_1_opens),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
