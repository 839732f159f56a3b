/* Reading and replacing files of every kind. durability_test.c has the disks that fail. */
#include "support/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { NOBODY = 65534 };

static struct stat info_of(const char *name) {
    struct stat info;
    assert_int_equal(lstat(name, &info), 0);
    return info;
}

static void a_value_is_saved_and_read_again(void **state) {
    (void)state;
    assert_ok(state_print_file(json("{'a':[1]}"), "f.json", STATE_JSON_NEWLINE));
    assert_file("{\"a\":[1]}\n", "f.json");
    assert_int_equal(count_files("."), 1);
    state_value v;
    assert_ok(state_parse_file("f.json", 0, &v));
    assert_json("{'a':[1]}", keep(v));
}

static void errors_name_the_file(void **state) {
    (void)state;
    state_value v;
    assert_status(STATE_ERR_IO, state_parse_file("absent.json", 0, &v));
    assert_message_has("\"absent.json\": cannot open the file: No such file");
    assert_int_equal(state_last_error()->system_error, ENOENT);
    assert_status(STATE_ERR_IO, state_parse_file(".", 0, &v));
    assert_message_has("Is a directory");
    assert_int_equal(state_last_error()->system_error, EISDIR);
    put_file("bad\n.json", "[\n1 2]");
    assert_status(STATE_ERR_SYNTAX, state_parse_file("bad\n.json", 0, &v));
    assert_message_has("\"bad\\n.json\": line 2, column 3: ");
    assert_int_equal(state_last_error()->line, 2);
    assert_int_equal(state_last_error()->system_error, 0);

    assert_status(STATE_ERR_IO, state_print_file(state_null(), "absent/f.json", 0));
    assert_message_has("\"absent/f.json\": cannot open the file's folder: No such file");
    static const char *const no_files[] = {"", ".", "absent/", "bad\n.json/"};
    for (size_t i = 0; i < sizeof no_files / sizeof *no_files; i++)
        assert_status(STATE_ERR_IO, state_print_file(state_null(), no_files[i], 0));
    assert_int_equal(count_files("."), 1);

    assert_status(STATE_ERR_ARGUMENT, state_print_file(state_null(), NULL, 0));
    assert_status(STATE_ERR_ARGUMENT, state_parse_file(NULL, 0, &v));
    assert_status(STATE_ERR_ARGUMENT, state_parse_file("f", 0, NULL));
}

static void a_value_that_cannot_be_written_leaves_the_file_alone(void **state) {
    (void)state;
    put_file("f", "old");
    assert_status(STATE_ERR_TYPE, state_print_file(STATE_ARRAY(state_double(HUGE_VAL)), "f", 0));
    assert_message_has("\"f\": at \"/0\": ");
    assert_file("old", "f");
    assert_int_equal(count_files("."), 1);
}

static void a_new_file_obeys_the_umask_and_an_old_one_keeps_its_mode(void **state) {
    (void)state;
    const mode_t mask = umask(027);
    assert_ok(state_print_file(state_int(1), "f", 0));
    assert_int_equal(info_of("f").st_mode & 07777, 0640);
    static const mode_t modes[] = {0600, 0666, 0444, 04755};
    for (size_t i = 0; i < sizeof modes / sizeof *modes; i++) {
        assert_int_equal(chmod("f", modes[i]), 0);
        assert_ok(state_print_file(state_int(2), "f", 0));
        assert_int_equal(info_of("f").st_mode & 07777, modes[i]);
    }
    umask(mask);
}

static void root_keeps_the_owner(void **state) {
    (void)state;
    put_file("f", "1");
    if (chown("f", NOBODY, NOBODY - 1) != 0)
        skip();
    assert_ok(state_print_file(state_int(2), "f", 0));
    assert_int_equal(info_of("f").st_uid, NOBODY);
    assert_int_equal(info_of("f").st_gid, NOBODY - 1);
}

static void symbolic_links_are_written_through_even_if_they_dangle(void **state) {
    (void)state;
    char folder[2048];
    char absolute[4096];
    assert_non_null(getcwd(folder, sizeof folder));
    snprintf(absolute, sizeof absolute, "%s/sub/third", folder);
    assert_int_equal(mkdir("sub", 0700), 0);
    assert_int_equal(symlink("sub/second", "first"), 0);
    assert_int_equal(symlink(absolute, "sub/second"), 0);
    assert_int_equal(symlink("target", "sub/third"), 0);

    assert_ok(state_print_file(state_int(1), "first", 0));
    assert_file("1", "sub/target");
    assert_int_equal(chmod("sub/target", 0604), 0);
    assert_ok(state_print_file(state_int(2), "first", 0));
    assert_file("2", "sub/target");
    assert_int_equal(info_of("sub/target").st_mode & 07777, 0604);
    assert_true(S_ISLNK(info_of("first").st_mode));
    assert_int_equal(count_files("sub"), 3);

    assert_int_equal(symlink("loop", "loop"), 0);
    assert_status(STATE_ERR_IO, state_print_file(state_int(1), "loop", 0));
    assert_true(S_ISLNK(info_of("loop").st_mode));
}

static void a_pipe_is_never_replaced(void **state) {
    (void)state;
    assert_int_equal(mkfifo("pipe", 0600), 0);
    assert_int_equal(symlink("pipe", "link"), 0);
    assert_status(STATE_ERR_IO, state_print_file(state_int(1), "link", 0));
    assert_message_has("only a regular file");
    assert_true(S_ISFIFO(info_of("pipe").st_mode));
}

static void the_longest_name_can_be_saved(void **state) {
    (void)state;
    char name[256] = {0};
    memset(name, 'n', sizeof name - 1);
    assert_ok(state_print_file(state_int(1), name, 0));
    assert_file("1", name);
}

static void a_read_only_folder_is_an_error(void **state) {
    (void)state;
    put_file("f", "old");
    assert_int_equal(chmod("f", 0666), 0);
    assert_int_equal(chmod(".", 0555), 0);
    const uid_t self = geteuid();
    if (self == 0 && seteuid(NOBODY) != 0)
        skip();
    const state_status status = state_print_file(state_int(1), "f", 0);
    assert_int_equal(seteuid(self), 0);
    assert_int_equal(chmod(".", 0700), 0);
    assert_status(STATE_ERR_IO, status);
    assert_message_has("temporary file in its folder: Permission denied");
    assert_file("old", "f");
}

static void a_pipe_is_read_to_its_end(void **state) {
    (void)state;
    enum { COUNT = 100000 };
    assert_int_equal(mkfifo("pipe", 0600), 0);
    const pid_t writer = fork();
    assert_true(writer >= 0);
    if (writer == 0) {
        FILE *const out = fopen("pipe", "w");
        for (int i = 0; out != NULL && i < COUNT; i++)
            fprintf(out, "%c%d%s", i == 0 ? '[' : ',', i, i == COUNT - 1 ? "]" : "");
        _exit(out == NULL || fclose(out) != 0);
    }
    state_value v;
    assert_ok(state_parse_file("pipe", 0, &v));
    assert_int_equal(waitpid(writer, NULL, 0), writer);
    assert_int_equal(state_as_int(state_at(keep(v), COUNT - 1)), COUNT - 1);
}

static void a_file_over_the_limit_is_refused_without_any_memory(void **state) {
    (void)state;
    put_file("sparse", "[");
    assert_int_equal(truncate("sparse", ((off_t)1 << 31) + 1), 0);
    state_value v;
    fail_allocation(0, true);
    assert_status(STATE_ERR_LIMIT, state_parse_file("sparse", 0, &v));
    assert_false(stop_failing());
    assert_message_has("2 GiB");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(a_value_is_saved_and_read_again),
        SCRATCH_TEST(errors_name_the_file),
        SCRATCH_TEST(a_value_that_cannot_be_written_leaves_the_file_alone),
        SCRATCH_TEST(a_new_file_obeys_the_umask_and_an_old_one_keeps_its_mode),
        SCRATCH_TEST(root_keeps_the_owner),
        SCRATCH_TEST(symbolic_links_are_written_through_even_if_they_dangle),
        SCRATCH_TEST(a_pipe_is_never_replaced),
        SCRATCH_TEST(the_longest_name_can_be_saved),
        SCRATCH_TEST(a_read_only_folder_is_an_error),
        SCRATCH_TEST(a_pipe_is_read_to_its_end),
        SCRATCH_TEST(a_file_over_the_limit_is_refused_without_any_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
