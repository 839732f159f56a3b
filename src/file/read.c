/* Reading a whole file. */
#include "base/cancel.h"
#include "file/disk.h"
#include "value/value.h"
#include "json/format.h"

#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { READ_MIN = 4096, READ_MAX = 1 << 30, DATABASE_PAGE_MIN = 512 };

state_status blame_file(const char *file) {
    return error_prefix("%s", quote(span_of(file)).bytes);
}

int open_at(int folder, const char *name, int flags, unsigned mode) {
    int fd;
    do
        fd = openat(folder, name, flags | O_CLOEXEC | O_NOCTTY, mode);
    while (fd < 0 && errno == EINTR);
    return fd;
}

uint64_t file_identity(const char *file) {
    char name[PATH_MAX];
    return realpath(file, name) != NULL ? hash_stable(span_of(name), 0) | 1 : 0;
}

static NOINLINE bool has_write_ahead_log(const char *file) {
    char name[PATH_MAX + sizeof "-wal"];
    if (realpath(file, name) == NULL)
        return false;
    char *const suffix = name + strlen(name);
    memcpy(suffix, "-wal", sizeof "-wal");
    if (access(name, F_OK) != 0)
        return false;
    memcpy(suffix, "-shm", sizeof "-shm");
    return access(name, F_OK) == 0;
}

/*
 * Closing any descriptor of a file drops every POSIX lock that the process has on it, and SQLite
 * depends on those. A database that is in use is whole pages with a log beside them, so it is known
 * by that and is never opened here. One that is not in use is known by its first bytes.
 */
bool file_is_database(const char *file) {
    static const char magic[] = "SQLite format 3";
    struct stat info;
    if (stat(file, &info) != 0 || !S_ISREG(info.st_mode))
        return false;
    if (info.st_size > 0 && info.st_size % DATABASE_PAGE_MIN == 0 && has_write_ahead_log(file))
        return true;
    const int fd = open_at(AT_FDCWD, file, O_RDONLY | O_NONBLOCK, 0);
    if (fd < 0)
        return false;
    char start[sizeof magic];
    const bool matches = pread(fd, start, sizeof start, 0) == (ssize_t)sizeof start &&
                         memcmp(start, magic, sizeof magic) == 0;
    (void)close(fd);
    return matches;
}

/* A regular file's size is only a hint: it may be growing, or be made up as it is read. */
static state_status read_to_end(int fd, buffer *text) {
    struct stat info;
    if (fstat(fd, &info) != 0)
        return fail_system("examine the file", errno);
    const uint64_t expected = S_ISREG(info.st_mode) ? (uint64_t)info.st_size : 0;
    TRY(check_size(expected));

    for (size_t room = (size_t)expected + READ_MIN; VECTOR_RESERVE(text, room); room = 1) {
        const size_t wanted = MIN(text->capacity - text->count, (size_t)READ_MAX);
        const ssize_t got = read(fd, text->items + text->count, wanted);
        if (got == 0)
            return STATE_OK;
        if (got < 0 && errno != EINTR)
            return fail_system("read the file", errno);
        text->count += (size_t)MAX(got, 0);
        TRY(check_size(text->count));
    }
    return STATE_ERR_NOMEM;
}

static state_status open_and_read(const char *file, buffer *text) {
    if (file_is_database(file))
        return FAIL(STATE_ERR_SYNTAX, "it is an SQLite database, not JSON text; a durable store "
                                      "is opened with state_open()");
    const int fd = open_at(AT_FDCWD, file, O_RDONLY, 0);
    if (fd < 0)
        return fail_system("open the file", errno);
    const state_status status = read_to_end(fd, text);
    (void)close(fd);
    return status;
}

state_status file_read(const char *file, buffer *text) {
    const cancel_state saved = cancel_hold();
    const state_status status = open_and_read(file, text);
    cancel_restore(saved);
    return status;
}

state_status file_read_regular(const char *file, buffer *text) {
    struct stat info;
    if (stat(file, &info) == 0 && !S_ISREG(info.st_mode))
        return FAIL(STATE_ERR_IO, "it is not a regular file");
    return file_read(file, text);
}

state_status file_parse(const char *file, unsigned flags, state_value *out, unsigned *layout) {
    TRY(check_flags(flags));
    buffer text = {0};
    state_status status = file_read(file, &text);
    if (status == STATE_OK)
        status = state_parse(text.items, text.count, flags, out);
    if (status == STATE_OK && layout != NULL)
        *layout = state_json_layout(text.items, text.count);
    VECTOR_FREE(&text);
    return status;
}

state_status state_parse_file(const char *file, unsigned flags, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    REQUIRE(file);
    return file_parse(file, flags, out, NULL) == STATE_OK ? STATE_OK : blame_file(file);
}
