/* Saves that could do harm: to other names of a file, to a database, to the disk, to a thread. */
#include "support/scratch.h"
#include "support/text.h"

#include <state/cjson.h>

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static void a_save_to_the_loaded_file_keeps_its_text_and_order(void **state) {
    (void)state;
    state_store *const s = store_of("{'a':1,'b':2}");
    put_file("f", "{\"b\": 2.0, /* first */ \"a\": 1}");
    put_file("other", "{ /* other */ }");
    assert_int_equal(symlink("f", "link"), 0);
    assert_ok(state_load_using(s, "f", STATE_JSON_RELAXED, NULL));
    assert_ok(state_save(s, "f"));
    assert_file("{\"b\": 2.0, /* first */ \"a\": 1}", "f");

    assert_ok(state_set(s, "/a", state_int(3)));
    assert_status(STATE_ERR_SYNTAX, state_load(s, "other"));
    assert_ok(state_save(s, "./link"));
    assert_file("{\"b\": 2.0, /* first */ \"a\": 3}", "f");
    assert_ok(state_save(s, "other"));
    assert_file("{\"a\":3,\"b\":2}", "other");
    assert_ok(state_save_using(s, "f", 0));
    assert_file("{\"a\":3,\"b\":2}", "f");

    put_file("f", "{\"broken");
    assert_ok(state_save(s, "f"));
    assert_file("{\"a\":3,\"b\":2}", "f");
}

static void a_read_only_file_is_replaced_but_stays_read_only(void **state) {
    (void)state;
    struct stat info;
    put_file("f", "1");
    assert_int_equal(chmod("f", 0444), 0);
    assert_ok(state_save(store_of("2"), "f"));
    assert_file("2", "f");
    assert_int_equal(stat("f", &info), 0);
    assert_int_equal(info.st_mode & 0777, 0444);
}

static void overwriting_keeps_hard_links(void **state) {
    (void)state;
    assert_ok(state_print_file(json("[1]"), "f", STATE_JSON_OVERWRITE));
    assert_int_equal(link("f", "twin"), 0);
    assert_ok(state_print_file(json("[1,2,3]"), "f", STATE_JSON_OVERWRITE));
    assert_file("[1,2,3]", "twin");
    assert_ok(state_print_file(json("4"), "f", STATE_JSON_OVERWRITE));
    assert_file("4", "twin");
    assert_status(STATE_ERR_TYPE,
                  state_print_file(STATE_ARRAY(state_double(NAN)), "f", STATE_JSON_OVERWRITE));
    assert_ok(state_print_file(json("5"), "f", 0));
    assert_file("4", "twin");
}

static state_status save_within(rlim_t bytes, state_value v, unsigned flags) {
    struct rlimit old;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &old), 0);
    assert_true(signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){bytes, old.rlim_max}), 0);
    const state_status status = state_print_file(v, "f", flags);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &old), 0);
    return status;
}

static void overwriting_without_room_leaves_the_old_text(void **state) {
    (void)state;
    put_file("f", "[1]");
    assert_status(STATE_ERR_IO,
                  save_within(8, json("['too long for the disk']"), STATE_JSON_OVERWRITE));
    assert_int_equal(state_last_error()->system_error, EFBIG);
    assert_file("[1]", "f");
}

static state_status push_self(state_draft root, void *times) {
    state_status status = STATE_OK;
    for (int i = 0; i < *(const int *)times && status == STATE_OK; i++)
        status = state_draft_push(root, "", state_draft_get(root, ""));
    return status;
}

static state_value doubled(state_value array, int times) {
    state_value v;
    assert_ok(state_produce(array, push_self, &times, &v));
    return keep(v);
}

static void a_value_that_shares_too_much_is_refused_before_much_is_written(void **state) {
    (void)state;
    enum { LITTLE = 2 * 1024 * 1024 };
    static char long_text[100000];
    memset(long_text, 'x', sizeof long_text - 1);
    const state_value vast[] = {doubled(json("[]"), 50),
                                doubled(STATE_ARRAY(state_string(long_text)), 16),
                                doubled(STATE_ARRAY(STATE_OBJECT({long_text, state_null()})), 16)};
    put_file("f", "[]");
    for (size_t i = 0; i < sizeof vast / sizeof *vast; i++) {
        char *text;
        cJSON *tree;
        assert_status(STATE_ERR_LIMIT, save_within(LITTLE, vast[i], 0));
        assert_message_has("2 GiB");
        assert_status(STATE_ERR_LIMIT, save_within(LITTLE, vast[i], STATE_JSON_KEEP_TEXT));
        assert_status(STATE_ERR_LIMIT, state_to_cjson(vast[i], &tree));

        /* The buffer doubles, so it would take 23 more allocations to reach the limit. */
        const size_t allocations = allocation_count();
        assert_status(STATE_ERR_LIMIT, state_print(vast[i], 0, &text, NULL));
        assert_in_range(allocation_count() - allocations, 1, 40);
    }
    assert_file("[]", "f");
    assert_int_equal(count_files("."), 1);
    assert_ok(state_print_file(doubled(json("[]"), 20), "f", 0));
}

static void a_descriptor_is_not_saved_over(void **state) {
    (void)state;
    char name[32];
    put_file("log", "1");
    const int fd = open("log", O_WRONLY | O_APPEND);
    snprintf(name, sizeof name, "/proc/self/fd/%d", fd);
    if (access(name, F_OK) != 0)
        skip();
    assert_int_equal(symlink(name, "link"), 0);
    assert_status(STATE_ERR_IO, state_print_file(state_int(2), "link", 0));
    assert_message_has("open descriptor");
    assert_status(STATE_ERR_IO, state_print_file(state_int(2), name, STATE_JSON_OVERWRITE));
    assert_file("1", "log");
    assert_int_equal(close(fd), 0);
}

static bool is_locked_for_others(int fd) {
    const pid_t child = fork();
    if (child == 0)
        _exit(fcntl(fd, F_SETLK, &(struct flock){.l_type = F_WRLCK}) != 0);
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    return WEXITSTATUS(status) == 1;
}

static void assert_refused_as_database(state_store *s, const char *file) {
    assert_status(STATE_ERR_SYNTAX, state_load(s, file));
    assert_message_has("SQLite database");
    assert_status(STATE_ERR_SYNTAX, state_file_attach(s, file, NULL, NULL));
    assert_status(STATE_ERR_IO, state_save(s, file));
    assert_message_has("SQLite database");
    assert_status(STATE_ERR_IO, state_save_using(s, file, STATE_JSON_OVERWRITE));
    assert_status(STATE_ERR_SYNTAX, state_save_using(s, file, STATE_JSON_KEEP_TEXT));
    assert_message_has("SQLite database");
}

static void a_database_is_neither_loaded_nor_saved_over_and_keeps_its_locks(void **state) {
    (void)state;
    static const char header[] = "SQLite format 3";
    state_store *const s = store_of("{}");
    const int fd = open("db", O_RDWR | O_CREAT, 0600);
    assert_int_equal(write(fd, header, sizeof header), sizeof header);
    assert_refused_as_database(s, "db");

    assert_int_equal(ftruncate(fd, 4096), 0);
    put_file("db-wal", "");
    put_file("db-shm", "");
    assert_int_equal(symlink("db", "link"), 0);
    assert_int_equal(fcntl(fd, F_SETLK, &(struct flock){.l_type = F_RDLCK}), 0);
    assert_refused_as_database(s, "link");
    assert_true(is_locked_for_others(fd));
    assert_int_equal(close(fd), 0);
    char *const text = file_text("db", NULL);
    assert_string_equal(text, header);
    free(text);

    put_file("db", "{}"); /* beside a log that was left over */
    assert_ok(state_load(s, "db"));
}

static void a_file_dated_2040_is_loaded_and_saved(void **state) {
    (void)state;
    _Static_assert(sizeof(off_t) == 8 && sizeof(time_t) == 8, "offsets and times have 64 bits");
    const struct timespec date = {.tv_sec = 2208988800};
    state_store *const s = store_of("0");
    put_file("f", "1 ");
    assert_int_equal(utimensat(AT_FDCWD, "f", (const struct timespec[]){date, date}, 0), 0);
    assert_ok(state_load(s, "f"));
    assert_ok(state_set(s, "", state_int(2)));
    assert_ok(state_save(s, "f"));
    assert_file("2 ", "f");
}

/* The request comes in the middle of the save, and every later system call would act on it. */
static state_status cancel_self(void *is_armed, state_value *out) {
    if (*(bool *)is_armed)
        (void)pthread_cancel(pthread_self());
    *(bool *)is_armed = false;
    return state_freeze(state_int(1), out);
}

static void *save_until_cancelled(void *store) {
    (void)state_save(store, "f");
    pthread_testcancel();
    return NULL;
}

static void a_cancelled_thread_finishes_its_save(void **state) {
    (void)state;
    static const state_host_type type = {.save = cancel_self};
    bool is_armed = true;
    state_store *const s = store_of("[]");
    state_value host;
    assert_ok(state_host_new(&type, &is_armed, &host));
    assert_ok(state_set(s, "/-", keep(host)));

    pthread_t thread;
    void *result;
    assert_int_equal(pthread_create(&thread, NULL, save_until_cancelled, s), 0);
    assert_int_equal(pthread_join(thread, &result), 0);
    assert_ptr_equal(result, PTHREAD_CANCELED);
    assert_int_equal(count_files("."), 1);
    assert_file("[1]", "f");
    assert_ok(state_save(s, "f"));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(a_save_to_the_loaded_file_keeps_its_text_and_order),
        SCRATCH_TEST(a_read_only_file_is_replaced_but_stays_read_only),
        SCRATCH_TEST(overwriting_keeps_hard_links),
        SCRATCH_TEST(overwriting_without_room_leaves_the_old_text),
        SCRATCH_TEST(a_value_that_shares_too_much_is_refused_before_much_is_written),
        SCRATCH_TEST(a_descriptor_is_not_saved_over),
        SCRATCH_TEST(a_database_is_neither_loaded_nor_saved_over_and_keeps_its_locks),
        SCRATCH_TEST(a_file_dated_2040_is_loaded_and_saved),
        SCRATCH_TEST(a_cancelled_thread_finishes_its_save),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
