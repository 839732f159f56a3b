#include "json/file.h"

#include "base/buffer.h"
#include "value/value.h"
#include "json/format.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { READ_MIN = 4096, READ_MAX = 1 << 30 };

state_status blame_file(const char *file) {
    return error_prefix("%s", quote(span_of(file)).bytes);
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

static state_status read_file(const char *file, buffer *text) {
    int fd;
    do
        fd = open(file, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    while (fd < 0 && errno == EINTR);
    if (fd < 0)
        return fail_system("open the file", errno);
    const state_status status = read_to_end(fd, text);
    (void)close(fd);
    return status;
}

state_status json_read_file(const char *file, unsigned flags, state_value *out, unsigned *layout) {
    TRY(check_flags(flags));
    buffer text = {0};
    state_status status = read_file(file, &text);
    if (status == STATE_OK)
        status = state_parse(text.items, text.count, flags, out);
    if (status == STATE_OK && layout != NULL)
        *layout = state_json_layout(text.items, text.count);
    VECTOR_FREE(&text);
    return status == STATE_OK ? STATE_OK : blame_file(file);
}

state_status state_parse_file(const char *file, unsigned flags, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    REQUIRE(file);
    return json_read_file(file, flags, out, NULL);
}
