/* Whatever happens during a save, the file is the whole old version or the whole new one. */
#include "support/scratch.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { TEXT_SIZE = 200000 };

/* The calls of a save: w writes, f flushes the file, r renames, d flushes the folder. */
typedef struct {
    char calls[64];
    size_t count;
    size_t failing; /* which call fails, counted from 1 */
    int error;
    bool short_writes;
} faulty_disk;

static faulty_disk disk;

static bool call_fails(char call) {
    if (disk.count < sizeof disk.calls - 1)
        disk.calls[disk.count] = call;
    if (++disk.count != disk.failing)
        return false;
    errno = disk.error;
    return true;
}

ssize_t __real_write(int fd, const void *bytes, size_t size);
ssize_t __wrap_write(int fd, const void *bytes, size_t size);
int __real_fsync(int fd);
int __wrap_fsync(int fd);
int __real_renameat(int from_folder, const char *from, int to_folder, const char *to);
int __wrap_renameat(int from_folder, const char *from, int to_folder, const char *to);

ssize_t __wrap_write(int fd, const void *bytes, size_t size) {
    return call_fails('w') ? -1
                           : __real_write(fd, bytes, disk.short_writes ? (size + 2) / 3 : size);
}

int __wrap_fsync(int fd) {
    struct stat info;
    const bool is_folder = fstat(fd, &info) == 0 && S_ISDIR(info.st_mode);
    return call_fails(is_folder ? 'd' : 'f') ? -1 : __real_fsync(fd);
}

int __wrap_renameat(int from_folder, const char *from, int to_folder, const char *to) {
    return call_fails('r') ? -1 : __real_renameat(from_folder, from, to_folder, to);
}

/* Two long JSON strings, of a's and of b's. */
static char versions[2][TEXT_SIZE + 3];

static state_status save_version(size_t which) {
    return state_print_file(state_string_n(versions[which] + 1, TEXT_SIZE), "f", 0);
}

static state_status save_over_old(faulty_disk faults) {
    put_file("f", versions[0]);
    disk = faults;
    const state_status status = save_version(1);
    disk.failing = 0;
    assert_int_equal(count_files("."), 1);
    return status;
}

static void the_file_is_flushed_then_renamed_then_its_folder_flushed(void **state) {
    (void)state;
    assert_ok(save_over_old((faulty_disk){0}));
    assert_true(strspn(disk.calls, "w") > 1);
    assert_string_equal(disk.calls + strspn(disk.calls, "w"), "frd");
    assert_file(versions[1], "f");
}

static void short_writes_are_continued(void **state) {
    (void)state;
    assert_ok(save_over_old((faulty_disk){.short_writes = true}));
    assert_file(versions[1], "f");
}

static void each_call_may_fail_or_be_interrupted(void **state) {
    (void)state;
    assert_ok(save_over_old((faulty_disk){0}));
    const faulty_disk sound = disk;
    for (size_t i = 0; i < sound.count; i++) {
        const char call = sound.calls[i];
        const int error = call == 'w' ? ENOSPC : EIO;
        assert_status(STATE_ERR_IO, save_over_old((faulty_disk){.failing = i + 1, .error = error}));
        assert_message_has(strerror(error));
        assert_message_has(call == 'd' ? "the new file is in place" : "\"f\": cannot ");
        assert_file(versions[call == 'd'], "f");
        if (call != 'r') {
            assert_ok(save_over_old((faulty_disk){.failing = i + 1, .error = EINTR}));
            assert_file(versions[1], "f");
        }
    }
    /* Some file systems cannot flush a folder at all. */
    assert_ok(save_over_old((faulty_disk){.failing = sound.count, .error = EINVAL}));
}

/* Saves without end, and says when it has begun. */
static pid_t start_saving(void) {
    int started[2];
    assert_int_equal(pipe(started), 0);
    const pid_t saver = fork();
    assert_true(saver >= 0);
    close(started[1]);
    if (saver == 0) {
        for (size_t i = 0; save_version(i % 2) == STATE_OK;)
            i++;
        _exit(1);
    }
    char nothing;
    assert_int_equal(read(started[0], &nothing, 1), 0);
    close(started[0]);
    return saver;
}

static void a_killed_process_leaves_a_whole_file(void **state) {
    (void)state;
    disk = (faulty_disk){0};
    put_file("f", versions[1]);
    uint64_t seed = 1;
    for (int round = 0; round < 60; round++) {
        const pid_t saver = start_saving();
        nanosleep(&(struct timespec){0, (long)random_below(&seed, 8000000)}, NULL);
        int status;
        assert_int_equal(kill(saver, SIGKILL), 0);
        assert_int_equal(waitpid(saver, &status, 0), saver);
        assert_true(WIFSIGNALED(status));

        char *const text = file_text("f", NULL);
        assert_true(strcmp(text, versions[0]) == 0 || strcmp(text, versions[1]) == 0);
        free(text);
    }
}

/* A process that was killed may have had this one's number. */
static void leftover_temporary_files_are_passed_over(void **state) {
    (void)state;
    enum { LEFTOVERS = 100 };
    for (int i = 0; i < LEFTOVERS; i++) {
        char name[64];
        snprintf(name, sizeof name, ".state-%ld-%d.tmp", (long)getpid(), i);
        put_file(name, "left");
    }
    assert_ok(save_version(0));
    assert_file(versions[0], "f");
    assert_int_equal(count_files("."), LEFTOVERS + 1);
}

int main(void) {
    for (int i = 0; i < 2; i++) {
        memset(versions[i], 'a' + i, TEXT_SIZE + 2);
        versions[i][0] = versions[i][TEXT_SIZE + 1] = '"';
    }
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(leftover_temporary_files_are_passed_over),
        SCRATCH_TEST(the_file_is_flushed_then_renamed_then_its_folder_flushed),
        SCRATCH_TEST(short_writes_are_continued),
        SCRATCH_TEST(each_call_may_fail_or_be_interrupted),
        SCRATCH_TEST(a_killed_process_leaves_a_whole_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
