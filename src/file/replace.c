/*
 * Saving a file so that, whenever the process or the machine stops, it is the whole old one or the
 * whole new one: write a temporary file beside it, fsync that, rename it, and fsync the folder.
 */
#include "base/cancel.h"
#include "file/access.h"
#include "file/disk.h"
#include "json/writer.h"

#include <state/json.h>

#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

enum { LINKS_MAX = 40, NAME_TRIES = 10000 };

typedef struct {
    /* What to write: the print of `value`, or `text` if that is NULL. */
    const state_value *value;
    span text;
    unsigned flags;

    bool exists;
    struct stat old;
    buffer path;      /* of the file itself, past any symbolic links */
    const char *name; /* in the folder */
    int folder, fd;
    char temporary[48]; /* its name owes nothing to the file's, which may be as long as any */
} replacement;

static state_status examine(replacement *r, const char *file) {
    r->exists = stat(file, &r->old) == 0;
    if (!r->exists)
        return errno == ENOENT && file[0] != '\0' ? STATE_OK : fail_system("save the file", errno);
    if (S_ISDIR(r->old.st_mode))
        return fail_system("save the file", EISDIR);
    if (!S_ISREG(r->old.st_mode))
        return FAIL(STATE_ERR_IO, "cannot save over a device, a pipe or a socket: only a regular "
                                  "file can be replaced");
    if (file_is_database(file))
        return FAIL(STATE_ERR_IO, "cannot save JSON text over an SQLite database");
    return STATE_OK;
}

/* The length of the path up to its last slash, and with it. */
static size_t folder_length(const buffer *path) {
    const char *const slash = strrchr(path->items, '/');
    return slash != NULL ? (size_t)(slash - path->items) + 1 : 0;
}

/*
 * A link such as /proc/self/fd/1 stands for an open file. It reads as that file's name, but a new
 * file of that name would be no part of the stream, and the old one would be lost.
 */
static bool names_open_file(const char *link) {
    struct stat info, proc;
    return lstat(link, &info) == 0 && lstat("/proc/self", &proc) == 0 && info.st_dev == proc.st_dev;
}

/* Unlike realpath(), this also finds where a dangling link leads. */
static state_status follow_links(const char *file, buffer *path) {
    TRY(buffer_append(path, span_of(file)));
    for (int hops = 0; hops <= LINKS_MAX; hops++) {
        char target[PATH_MAX];
        const ssize_t length = readlink(path->items, target, sizeof target);
        if (length < 0 && (errno == EINVAL || errno == ENOENT))
            return STATE_OK;
        if (length <= 0 || (size_t)length == sizeof target)
            return fail_system("follow the symbolic link", length < 0 ? errno : ENAMETOOLONG);
        if (names_open_file(path->items))
            return FAIL(STATE_ERR_IO, "cannot save over an open descriptor, such as standard "
                                      "output: print the value instead");
        buffer_truncate(path, target[0] == '/' ? 0 : folder_length(path));
        TRY(buffer_append(path, (span){target, (size_t)length}));
    }
    return fail_system("follow the symbolic link", ELOOP);
}

static state_status open_folder(replacement *r) {
    const size_t length = folder_length(&r->path);
    char *const name = r->path.items + length;
    const char first = *name;
    *name = '\0';
    r->folder = open_at(AT_FDCWD, length > 0 ? r->path.items : ".", O_RDONLY | O_DIRECTORY, 0);
    *name = first;
    r->name = name;
    return r->folder >= 0 ? STATE_OK : fail_system("open the file's folder", errno);
}

/* It stays private until it gets the old file's access. A new file gets what the umask allows. */
static state_status create_temporary(replacement *r) {
    static atomic_uint serial;
    int tries = 0;
    do {
        (void)snprintf(r->temporary, sizeof r->temporary, ".state-%ld-%u.tmp", (long)getpid(),
                       atomic_fetch_add(&serial, 1));
        r->fd =
            open_at(r->folder, r->temporary, O_WRONLY | O_CREAT | O_EXCL, r->exists ? 0600 : 0666);
    } while (r->fd < 0 && errno == EEXIST && ++tries < NAME_TRIES);
    return r->fd >= 0 ? STATE_OK : fail_system("create a temporary file in its folder", errno);
}

static state_status write_piece(span piece, void *ctx) {
    const replacement *const r = ctx;
    for (size_t done = 0; done < piece.length;) {
        const ssize_t written = write(r->fd, piece.bytes + done, piece.length - done);
        if (written > 0)
            done += (size_t)written;
        else if (written == 0 || errno != EINTR)
            return fail_system("write the file", written == 0 ? ENOSPC : errno);
    }
    return STATE_OK;
}

static bool flush_to_disk(int fd) {
    while (fsync(fd) != 0)
        if (errno != EINTR)
            return false;
    return true;
}

static state_status flush_file(const replacement *r) {
    return flush_to_disk(r->fd) ? STATE_OK : fail_system("flush the file to disk", errno);
}

/* Closes it whatever `status` is, and returns the first failure. */
static state_status close_file(const replacement *r, state_status status) {
    if (close(r->fd) != 0 && errno != EINTR && status == STATE_OK)
        return fail_system("close the file", errno);
    return status;
}

static state_status fill_temporary(replacement *r) {
    TRY(r->value != NULL ? json_stream(*r->value, r->flags, write_piece, r)
                         : write_piece(r->text, r));
    if (r->exists)
        TRY(access_copy(r->path.items, &r->old, r->fd));
    return flush_file(r);
}

static state_status rename_temporary(const replacement *r) {
    if (renameat(r->folder, r->temporary, r->folder, r->name) == 0)
        return STATE_OK;
    return fail_system(errno == EBUSY ? "replace a file that is a mount point, which only the "
                                        "overwrite flag (STATE_JSON_OVERWRITE, --overwrite) saves"
                                      : "replace the file",
                       errno);
}

static state_status replace_in_folder(replacement *r) {
    TRY(create_temporary(r));
    state_status status = close_file(r, fill_temporary(r));
    if (status == STATE_OK)
        status = rename_temporary(r);
    if (status != STATE_OK) {
        (void)unlinkat(r->folder, r->temporary, 0);
        return status;
    }
    /* EINVAL: this file system does not flush folders. */
    if (!flush_to_disk(r->folder) && errno != EINVAL)
        return fail_system("flush the folder to disk, though the new file is in place", errno);
    return STATE_OK;
}

static state_status write_at(replacement *r, size_t offset, size_t end) {
    if (lseek(r->fd, (off_t)offset, SEEK_SET) < 0)
        return fail_system("write the file", errno);
    return write_piece((span){r->text.bytes + offset, end - offset}, r);
}

/* What lengthens the file is written first, so that a full disk is met before any text is lost. */
static state_status overwrite_text(replacement *r) {
    const size_t common = (size_t)MIN((uint64_t)r->old.st_size, r->text.length);
    if (write_at(r, common, r->text.length) != STATE_OK)
        return ftruncate(r->fd, r->old.st_size) == 0 ? STATE_ERR_IO
                                                     : error_prefix("the file is damaged");
    if (write_at(r, 0, common) != STATE_OK)
        return error_prefix("the file may be damaged");
    if (ftruncate(r->fd, (off_t)r->text.length) != 0)
        return fail_system("shorten the file, which may be damaged", errno);
    return flush_file(r);
}

static state_status overwrite_file(replacement *r) {
    r->fd = open_at(AT_FDCWD, r->path.items, O_WRONLY, 0);
    if (r->fd < 0)
        return fail_system("open the file for writing", errno);
    return close_file(r, overwrite_text(r));
}

static state_status replace_file(replacement *r, const char *file) {
    TRY(examine(r, file));
    TRY(follow_links(file, &r->path));
    if (r->exists && r->value == NULL && (r->flags & STATE_JSON_OVERWRITE) != 0)
        return overwrite_file(r);
    TRY(open_folder(r));
    const state_status status = replace_in_folder(r);
    (void)close(r->folder);
    return status;
}

static state_status replace_whole(replacement *r, const char *file) {
    const cancel_state saved = cancel_hold();
    const state_status status = replace_file(r, file);
    VECTOR_FREE(&r->path);
    cancel_restore(saved);
    return status;
}

state_status file_write(const char *file, span text, unsigned flags) {
    return replace_whole(&(replacement){.text = text, .flags = flags}, file);
}

state_status file_stream(const char *file, state_value v, unsigned flags) {
    return replace_whole(&(replacement){.value = &v, .flags = flags}, file);
}
