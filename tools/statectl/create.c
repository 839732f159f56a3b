/*
 * init and backup: the commands that make a store. A copy into a file is made under another name
 * and gets its own last, so one that is cut short is never taken for the whole.
 */
#include "commands.h"
#include "document.h"
#include "progress.h"
#include "stores.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static outcome create(const char *name, state_value initial, state_store *original) {
    state_store *s;
    const state_open_options options = {.flags = STATE_OPEN_NEW, .copy_of = original};
    const outcome result = store_open(name, initial, options, &s) == STATE_OK ? DONE : report(name);
    state_free(s);
    return result;
}

/* For free(). */
static char *with_suffix(const char *name, const char *suffix) {
    const size_t size = strlen(name) + strlen(suffix) + 1;
    char *joined = resize(NULL, size, 1);
    snprintf(joined, size, "%s%s", name, suffix);
    return joined;
}

/* Whether there are commits beside the file that are not in it. */
static bool has_wal(const char *file) {
    char *wal = with_suffix(file, "-wal");
    struct stat info;
    const bool found = stat(wal, &info) == 0 && info.st_size > 0;
    free(wal);
    return found;
}

static void remove_store(const char *file) {
    static const char *const suffixes[] = {"", "-wal", "-shm", "-lock"};
    for (size_t i = 0; i < sizeof suffixes / sizeof *suffixes; i++) {
        char *name = with_suffix(file, suffixes[i]);
        unlink(name);
        free(name);
    }
}

static outcome cannot_make(const char *file, int error) {
    complain("%s: cannot make it: %s", file, strerror(error));
    return TROUBLE;
}

/* link() refuses to overwrite, which rename() would not. Some file systems have only that. */
static outcome give_name(const char *partial, const char *file) {
    if (has_wal(partial))
        return cannot_make(file, EIO);
    if (link(partial, file) != 0 && (errno == EEXIST || rename(partial, file) != 0))
        return cannot_make(file, errno);
    char *copy = with_suffix(file, "");
    const int folder = open(dirname(copy), O_RDONLY | O_CLOEXEC);
    free(copy);
    const int error = folder >= 0 && fsync(folder) != 0 && errno != EINVAL ? errno : 0;
    if (folder >= 0)
        close(folder);
    return error == 0 ? DONE : cannot_make(file, error);
}

/* Nobody can read the copy who could not read the original. */
static mode_t mode_for_copy(const char *source, int copy) {
    const mode_t mask = umask(0);
    umask(mask);
    struct stat original, made;
    if (is_url(source) || stat(source, &original) != 0 || fstat(copy, &made) != 0)
        return 0600;
    return (0600 | (original.st_mode & (original.st_gid == made.st_gid ? 066 : 006))) & ~mask;
}

static outcome copy_to_file(state_store *original, const char *source, const char *file) {
    struct stat info;
    if (lstat(file, &info) == 0) {
        complain("%s exists already", file);
        return TROUBLE;
    }
    if (has_wal(file)) {
        complain("%s-wal is left from another store; move it away first", file);
        return TROUBLE;
    }
    char *partial = with_suffix(file, ".partial-XXXXXX");
    const int fd = mkstemp(partial);
    outcome result =
        fd >= 0 && fchmod(fd, mode_for_copy(source, fd)) == 0 ? DONE : cannot_make(file, errno);
    if (fd >= 0)
        close(fd);
    if (result == DONE)
        result = create(partial, state_missing(), original);
    if (result == DONE)
        result = give_name(partial, file);
    if (fd >= 0)
        remove_store(partial);
    free(partial);
    return result;
}

static outcome copy(state_store *original, const char *source, const char *target) {
    return is_url(target) ? create(target, state_missing(), original)
                          : copy_to_file(original, source, target);
}

static bool can_be_store(const char *name) {
    if (is_standard_stream(name))
        complain("a store is a file or a URL, and cannot be standard output");
    return !is_standard_stream(name);
}

outcome command_init(const arguments *args) {
    const char *name = args->operands[0];
    const char *source = args->operand_count > 1 ? args->operands[1] : NULL;
    if (!can_be_store(name))
        return TROUBLE;
    if (!source)
        return create(name, state_object(NULL, 0), NULL);

    document doc = {0};
    state_store *original = NULL;
    outcome result;
    if (!is_store(source))
        result = document_load(&doc, source, args) == STATE_OK ? create(name, doc.root, NULL)
                                                               : report(input_name(source));
    else if ((result = store_open_existing(source, STATE_OPEN_READ_ONLY, &original)) == DONE)
        result = copy(original, source, name);
    state_free(original);
    document_free(&doc);
    return result;
}

outcome command_backup(const arguments *args) {
    const char *source = args->operands[0];
    if (!can_be_store(args->operands[1]))
        return TROUBLE;
    state_store *original;
    outcome result = store_open_existing(source, STATE_OPEN_SALVAGE, &original);
    const state_status health = result == DONE ? state_check_log(original) : STATE_OK;
    progress_clear();
    if (health != STATE_OK)
        report(source);
    if (health != STATE_OK && health != STATE_ERR_CORRUPT)
        result = TROUBLE;
    if (result == DONE)
        result = copy(original, source, args->operands[1]);
    if (result == DONE && health == STATE_ERR_CORRUPT)
        complain("warning: the copy has what could be salvaged, up to version %" PRIu64,
                 state_version(original));
    state_free(original);
    return result;
}
