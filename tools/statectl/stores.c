#include "stores.h"

#include "connect.h"
#include "progress.h"

#ifdef WITH_SQLITE
#include <state/sqlite.h>
#endif

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

bool is_url(const char *name) {
    return strncmp(name, "etcd://", 7) == 0 || strncmp(name, "etcds://", 8) == 0;
}

/* Only a regular file is looked into, since what is read from a pipe would be gone. */
bool is_store(const char *name) {
    static const char magic[] = "SQLite format 3";
    struct stat info;
    if (is_url(name))
        return true;
    if (strcmp(name, "-") == 0 || stat(name, &info) != 0 || !S_ISREG(info.st_mode))
        return false;
    FILE *stream = fopen(name, "rb");
    if (!stream)
        return false;
    char start[sizeof magic];
    const bool found =
        fread(start, sizeof start, 1, stream) == 1 && memcmp(start, magic, sizeof magic) == 0;
    fclose(stream);
    return found;
}

static state_status open_file(const char *file, state_value initial,
                              const state_open_options *options, state_store **out) {
#ifdef WITH_SQLITE
    return state_open(file, initial, options, out);
#else
    (void)file, (void)initial, (void)options, (void)out;
    return state_fail(STATE_ERR_ARGUMENT,
                      "this statectl was built without state-sqlite, which needs libsqlite3-dev");
#endif
}

static char last_opened[PATH_MAX];

bool was_opened_as_store(const char *name) {
    return strcmp(name, last_opened) == 0;
}

state_status store_open(const char *name, state_value initial, state_open_options options,
                        state_store **out) {
    *out = NULL;
    snprintf(last_opened, sizeof last_opened, "%s", name);
    options.progress = progress_show;
    const state_status status = (is_url(name) ? open_url : open_file)(name, initial, &options, out);
    progress_clear();
    return status;
}

outcome store_open_existing(const char *name, unsigned flags, state_store **out) {
    const state_open_options options = {.flags = flags | STATE_OPEN_EXISTING};
    return store_open(name, state_missing(), options, out) == STATE_OK ? DONE : report(name);
}

outcome store_commit(state_store *s, const char *name, state_update_fn fn, void *ctx,
                     state_update_options options) {
    options.origin = "statectl";
    const state_status status = state_update_using(s, fn, ctx, &options);
    if (status == STATE_OK)
        return DONE;
    report(name);
    switch (status) {
    case STATE_ERR_NOMEM:
    case STATE_ERR_ARGUMENT:
    case STATE_ERR_IO:
    case STATE_ERR_READONLY:
    case STATE_ERR_CORRUPT:
    case STATE_ERR_UNKNOWN:
        return TROUBLE;
    default:
        return NO;
    }
}

outcome store_read(state_store *s, const char *name, const char *version, state_value *out) {
    if (!version) {
        state_snapshot(s, out);
        return DONE;
    }
    char *end;
    errno = 0;
    const unsigned long long number = strtoull(version, &end, 10);
    if (!isdigit((unsigned char)version[0]) || *end || errno) {
        complain("'%s' is no version: that is a whole number, as log prints them", version);
        return TROUBLE;
    }
    const state_status status = state_snapshot_at(s, number, out);
    progress_clear();
    if (status == STATE_OK)
        return DONE;
    report(name);
    return status == STATE_ERR_NOT_FOUND ? NO : TROUBLE;
}

state_status replace_root(state_draft root, void *value) {
    return state_draft_set(root, "", *(const state_value *)value);
}
