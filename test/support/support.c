#include "support/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void check_status(state_status expected, state_status got, const char *call, const char *file,
                  int line) {
    if (got == expected)
        return;
    print_error("%s gave status %d, not %d\nlast error: %s\n", call, got, expected,
                state_last_error()->message);
    _fail(file, line);
}

void check_message(const char *part, const char *file, int line) {
    if (strstr(state_last_error()->message, part) != NULL)
        return;
    print_error("the message lacks \"%s\": %s\n", part, state_last_error()->message);
    _fail(file, line);
}

uint64_t random_next(uint64_t *seed) {
    uint64_t z = *seed += UINT64_C(0x9e3779b97f4a7c15);
    z = (z ^ z >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ z >> 27) * UINT64_C(0x94d049bb133111eb);
    return z ^ z >> 31;
}

size_t random_below(uint64_t *seed, size_t bound) {
    return (size_t)(random_next(seed) % bound);
}

const char *data_path(const char *name) {
    static char path[4096];
    const char *folder = getenv("STATE_TEST_DATA");
    (void)snprintf(path, sizeof path, "%s/%s", folder != NULL ? folder : "../shared/data", name);
    if (access(path, R_OK) != 0) {
        print_message("skipped: the public test file %s is absent\n", path);
        skip();
    }
    return path;
}
