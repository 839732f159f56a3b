/*
 * Saving a file so that, whenever the process or the machine stops, it is the whole old one or the
 * whole new one: write a temporary file beside it, fsync that, rename it, and fsync the folder.
 */
#include "base/buffer.h"
#include "base/error.h"
#include "json/file.h"
#include "json/writer.h"

#include <state/json.h>

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LINKS_MAX = 40, NAME_TRIES = 10000, PERMISSION_BITS = 07777 };

typedef struct {
    bool exists;
    struct stat old;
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
    return STATE_OK;
}

/* The length of the path up to its last slash, and with it. */
static size_t folder_length(const buffer *path) {
    const char *const slash = strrchr(path->items, '/');
    return slash != NULL ? (size_t)(slash - path->items) + 1 : 0;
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
        buffer_truncate(path, target[0] == '/' ? 0 : folder_length(path));
        TRY(buffer_append(path, (span){target, (size_t)length}));
    }
    return fail_system("follow the symbolic link", ELOOP);
}

static int open_at(int folder, const char *name, int flags, mode_t mode) {
    int fd;
    do
        fd = openat(folder, name, flags | O_CLOEXEC, mode);
    while (fd < 0 && errno == EINTR);
    return fd;
}

/* Cuts the path in two. */
static state_status open_folder(replacement *r, buffer *path) {
    const size_t length = folder_length(path);
    const char *folder = length == 0 ? "." : "/";
    if (length > 1) {
        path->items[length - 1] = '\0';
        folder = path->items;
    }
    r->name = path->items + length;
    r->folder = open_at(AT_FDCWD, folder, O_RDONLY | O_DIRECTORY, 0);
    return r->folder >= 0 ? STATE_OK : fail_system("open the file's folder", errno);
}

/* It stays private until it gets the old file's mode. A new file gets what the umask allows. */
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

/* Only root may give a file away, and some file systems have no owners or modes at all. */
static state_status copy_permissions(const replacement *r) {
    mode_t mode = r->old.st_mode & PERMISSION_BITS;
    if (fchown(r->fd, r->old.st_uid, (gid_t)-1) != 0)
        mode &= ~(mode_t)S_ISUID;
    if (fchown(r->fd, (uid_t)-1, r->old.st_gid) != 0)
        mode &= ~(mode_t)S_ISGID;
    if (fchmod(r->fd, mode) != 0 && errno != EPERM && errno != ENOTSUP && errno != ENOSYS)
        return fail_system("keep the file's mode", errno);
    return STATE_OK;
}

static bool flush_to_disk(int fd) {
    while (fsync(fd) != 0)
        if (errno != EINTR)
            return false;
    return true;
}

static state_status fill_temporary(replacement *r, state_value v, unsigned flags) {
    TRY(json_stream(v, flags, write_piece, r));
    if (r->exists)
        TRY(copy_permissions(r));
    return flush_to_disk(r->fd) ? STATE_OK : fail_system("flush the file to disk", errno);
}

static state_status replace_in_folder(replacement *r, state_value v, unsigned flags) {
    TRY(create_temporary(r));
    state_status status = fill_temporary(r, v, flags);
    if (close(r->fd) != 0 && errno != EINTR && status == STATE_OK)
        status = fail_system("close the file", errno);
    if (status == STATE_OK && renameat(r->folder, r->temporary, r->folder, r->name) != 0)
        status = fail_system("replace the file", errno);
    if (status != STATE_OK) {
        (void)unlinkat(r->folder, r->temporary, 0);
        return status;
    }
    /* EINVAL: this file system does not flush folders. */
    if (!flush_to_disk(r->folder) && errno != EINVAL)
        return fail_system("flush the folder to disk, though the new file is in place", errno);
    return STATE_OK;
}

static state_status replace(const char *file, buffer *path, state_value v, unsigned flags) {
    replacement r;
    TRY(examine(&r, file));
    TRY(follow_links(file, path));
    TRY(open_folder(&r, path));
    const state_status status = replace_in_folder(&r, v, flags);
    (void)close(r.folder);
    return status;
}

state_status state_print_file(state_value v, const char *file, unsigned flags) {
    REQUIRE(file);
    buffer path = {0};
    const state_status status = replace(file, &path, v, flags);
    VECTOR_FREE(&path);
    return status == STATE_OK ? STATE_OK : blame_file(file);
}
