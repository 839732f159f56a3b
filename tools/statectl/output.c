#include "output.h"

#include "glyph.h"
#include "progress.h"
#include "stores.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void prepare_streams(void) {
    /* Opened the wrong way round, so that using it still fails. */
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", fd ? O_RDONLY : O_WRONLY) != fd)
            exit(TROUBLE);
    setvbuf(stderr, NULL, _IOLBF, BUFSIZ);
}

void complain(const char *format, ...) {
    char message[8192];
    va_list args;
    va_start(args, format);
    vsnprintf(message, sizeof message, format, args);
    va_end(args);

    progress_clear();
    fputs("statectl: ", stderr);
    for (size_t at = 0, length = strlen(message); at < length;) {
        glyph g = first_glyph(message + at, length - at);
        fputs(g.shown, stderr);
        at += g.length;
    }
    fputc('\n', stderr);
}

/* The library names a store in its messages, and leaves out any secret that a URL has. */
static bool is_named_already(const char *place, const char *message) {
    const char *found = strstr(message, place);
    return is_url(place) ||
           (found && found > message && found[-1] == '"' && found[strlen(place)] == '"' &&
            (found == message + 1 || was_opened_as_store(place)));
}

outcome report(const char *place) {
    const char *message = state_last_error()->message;
    if (is_named_already(place, message))
        complain("%s", message);
    else
        complain("%s: %s", place, message);
    return TROUBLE;
}

outcome report_file(const char *file, const state_error *error) {
    const char *cause = error->message;
    if (cause[0] == '"') {
        const char *at = cause + 1;
        while (*at && *at != '"')
            at += at[0] == '\\' && at[1] ? 2 : 1;
        cause = strncmp(at, "\": ", 3) == 0 ? at + 3 : cause;
    }
    complain("%s: %s", file, cause);
    return TROUBLE;
}

outcome put_json(state_value v, unsigned layout) {
    char *text;
    size_t length;
    if (state_print(v, layout, &text, &length) != STATE_OK)
        return report("cannot print the result");
    fwrite(text, 1, length, stdout);
    state_free_text(text);
    return ferror(stdout) && !flush_output() ? TROUBLE : DONE;
}

bool flush_output(void) {
    static bool failed;
    if (!failed && (fflush(stdout) != 0 || ferror(stdout))) {
        complain("cannot write to standard output: %s", strerror(errno));
        failed = true;
    }
    return !failed;
}

void *resize(void *block, size_t count, size_t size) {
    void *resized = count <= SIZE_MAX / size ? realloc(block, count * size) : NULL;
    if (!resized) {
        complain("out of memory");
        exit(TROUBLE);
    }
    return resized;
}
