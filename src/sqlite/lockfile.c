#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* for locks that belong to an open file */
#endif

#include "sqlite/lockfile.h"

#include "base/buffer.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <time.h>
#include <unistd.h>

/* The bytes of a database on which SQLite takes its shared lock. Its file format fixes them. */
enum { SHARED_FIRST = 0x40000002, SHARED_SIZE = 510 };

/* The system cannot wait for a lock with a time-out, so a waiter naps, each time longer. */
enum { FIRST_NAP_NS = 20000, LONGEST_NAP_NS = 1000000 };

/* A follower looks by itself too, since a writer may die between its commit and its note. */
enum { WATCHED_LOOK_MS = 250, UNWATCHED_LOOK_MS = 20 };

/* The id, and the head twice, so that a note that is read while it is written shows as torn. */
enum { HEAD_DIGITS = 20, NOTE_LENGTH = STORE_ID_LENGTH + 2 * (1 + HEAD_DIGITS) + 1 };

#define ACL_NAME "system.posix_acl_access"

static state_status side_path(const char *database, const char *suffix, char **out) {
    buffer path = {0};
    if (buffer_append(&path, span_of(database)) == STATE_OK &&
        buffer_append(&path, span_of(suffix)) == STATE_OK)
        return buffer_to_text(&path, out);
    VECTOR_FREE(&path);
    return STATE_ERR_NOMEM;
}

/* It goes by name, since closing a descriptor of the file would drop SQLite's locks on it. */
static void copy_access(const char *database, const struct stat *model, const char *path) {
    (void)mknod(path, S_IFREG | (model->st_mode & 0606), 0);
    struct stat side;
    if (lstat(path, &side) != 0 || !S_ISREG(side.st_mode) || side.st_nlink != 1)
        return;
    bool has_group = side.st_gid == model->st_gid;
    if (side.st_uid != model->st_uid || !has_group)
        has_group = lchown(path, model->st_uid, model->st_gid) == 0 ||
                    lchown(path, (uid_t)-1, model->st_gid) == 0 || has_group;

    char acl[4096];
    const ssize_t size = getxattr(database, ACL_NAME, acl, sizeof acl);
    if (size > 0) {
        (void)lsetxattr(path, ACL_NAME, acl, (size_t)size, 0);
        return;
    }
    (void)lremovexattr(path, ACL_NAME);

    /* Another group gets no more than everybody has. */
    const mode_t mode =
        has_group ? model->st_mode & 0666 : (model->st_mode & 0606) | (model->st_mode & 06) << 3;
    if ((side.st_mode & 0777) != mode)
        (void)fchmodat(AT_FDCWD, path, mode, AT_SYMLINK_NOFOLLOW);
}

state_status prepare_side_files(const char *database) {
    static const char *const suffixes[] = {"-lock", "-wal", "-shm"};
    struct stat model;
    if (stat(database, &model) != 0 || faccessat(AT_FDCWD, database, W_OK, AT_EACCESS) != 0)
        return STATE_OK;
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        char *path;
        TRY(side_path(database, suffixes[i], &path));
        copy_access(database, &model, path);
        state_free_text(path);
    }
    return STATE_OK;
}

static state_status fail_on_file(const lockfile *f, const char *action) {
    (void)fail_system(action, errno);
    return error_prefix("%s", f->name);
}

state_status lockfile_open(lockfile *f, const char *database, bool read_only) {
    TRY(side_path(database, "-lock", &f->path));
    const int flags =
        O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK | (read_only ? O_RDONLY : O_RDWR | O_CREAT);
    f->fd = open(f->path, flags, 0600);
    if (f->fd < 0 && !read_only)
        return fail_on_file(f, "open its lock file");
    f->interrupt = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return f->interrupt >= 0 ? STATE_OK : fail_on_file(f, "make a descriptor");
}

void lockfile_close(lockfile *f) {
    int *const descriptors[] = {&f->fd, &f->pin, &f->watch, &f->interrupt};
    for (size_t i = 0; i < COUNT_OF(descriptors); i++) {
        if (*descriptors[i] >= 0)
            (void)close(*descriptors[i]);
        *descriptors[i] = -1;
    }
}

static struct flock byte_range(short type, off_t start, off_t length) {
    return (struct flock){.l_type = type, .l_whence = SEEK_SET, .l_start = start, .l_len = length};
}

static int64_t monotonic_ms(void) {
    struct timespec now;
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static state_status lock_by(const lockfile *f, int fd, struct flock range, int64_t deadline) {
    for (long nap = FIRST_NAP_NS; fcntl(fd, F_OFD_SETLK, &range) != 0;
         nap = MIN(nap + nap / 4, LONGEST_NAP_NS)) {
        if (errno != EAGAIN && errno != EACCES && errno != EINTR)
            return fail_on_file(f, "lock it");
        if (monotonic_ms() >= deadline) {
            (void)fail_system("wait any longer for another writer", ETIMEDOUT);
            return error_prefix("%s", f->name);
        }
        (void)nanosleep(&(struct timespec){.tv_nsec = nap}, NULL);
    }
    return STATE_OK;
}

state_status lockfile_take(const lockfile *f, file_lock lock, unsigned timeout_ms) {
    return lock_by(f, f->fd, byte_range(F_WRLCK, lock, 1), monotonic_ms() + timeout_ms);
}

void lockfile_release(const lockfile *f, file_lock lock) {
    struct flock range = byte_range(F_UNLCK, lock, 1);
    (void)fcntl(f->fd, F_OFD_SETLK, &range);
}

/* The same in half the system calls, if nobody writes, waits or has the claim. */
static bool take_turn_alone(const lockfile *f) {
    struct flock all = byte_range(F_WRLCK, LOCK_GATE, LOCK_WRITER - LOCK_GATE + 1);
    struct flock others = byte_range(F_UNLCK, LOCK_GATE, LOCK_WRITER - LOCK_GATE);
    if (fcntl(f->fd, F_OFD_SETLK, &all) != 0)
        return false;
    (void)fcntl(f->fd, F_OFD_SETLK, &others);
    return true;
}

state_status lockfile_take_turn(const lockfile *f, unsigned timeout_ms, bool *claimed) {
    struct stat database;
    if (f->pin >= 0 && fstat(f->pin, &database) == 0 && database.st_nlink == 0)
        return FAIL(STATE_ERR_IO, "%s has been removed or replaced while it was open", f->name);
    if (claimed != NULL && take_turn_alone(f)) {
        *claimed = false;
        return STATE_OK;
    }
    const int64_t deadline = monotonic_ms() + timeout_ms;
    TRY(lock_by(f, f->fd, byte_range(F_WRLCK, LOCK_GATE, 1), deadline));
    const state_status status = lock_by(f, f->fd, byte_range(F_WRLCK, LOCK_WRITER, 1), deadline);
    lockfile_release(f, LOCK_GATE);
    if (claimed != NULL && status == STATE_OK)
        *claimed = lockfile_is_taken(f, LOCK_CLAIM);
    return status;
}

bool lockfile_is_taken(const lockfile *f, file_lock lock) {
    struct flock range = byte_range(F_WRLCK, lock, 1);
    return fcntl(f->fd, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
}

state_status lockfile_pin(lockfile *f, const char *database, unsigned timeout_ms) {
    f->pin = open(database, O_RDONLY | O_CLOEXEC);
    if (f->pin < 0)
        return fail_on_file(f, "open it");
    return lock_by(f, f->pin, byte_range(F_RDLCK, SHARED_FIRST, SHARED_SIZE),
                   monotonic_ms() + timeout_ms);
}

void lockfile_unpin(const lockfile *f) {
    struct flock range = byte_range(F_UNLCK, SHARED_FIRST, SHARED_SIZE);
    (void)fcntl(f->pin, F_OFD_SETLK, &range);
}

static void spell_note(const lockfile *f, uint64_t head, char note[NOTE_LENGTH]) {
    char digits[DECIMAL_SIZE];
    const span number = decimal(head, digits);
    char *const newline = note + NOTE_LENGTH - 1;
    memset(note, ' ', NOTE_LENGTH);
    memcpy(note, f->store_id, STORE_ID_LENGTH);
    span_copy(newline - (1 + HEAD_DIGITS) - number.length, number);
    span_copy(newline - number.length, number);
    *newline = '\n';
}

void lockfile_note_head(const lockfile *f, uint64_t head) {
    char note[NOTE_LENGTH];
    spell_note(f, head, note);

    /* The commit stands without its note, and followers find it by their timer. */
    const ssize_t written = pwrite(f->fd, note, NOTE_LENGTH, 0);
    (void)written;
}

uint64_t lockfile_noted_head(const lockfile *f) {
    char note[NOTE_LENGTH + 1] = {0};
    if (f->fd < 0 || pread(f->fd, note, NOTE_LENGTH, 0) != NOTE_LENGTH)
        return 0;
    const char *head = note + STORE_ID_LENGTH + 1;
    const bool whole = memcmp(head, head + HEAD_DIGITS + 1, HEAD_DIGITS) == 0;
    return whole && memcmp(note, f->store_id, STORE_ID_LENGTH) == 0 ? strtoull(head, NULL, 10) : 0;
}

static bool start_watching(lockfile *f) {
    const int watch = inotify_init1(IN_CLOEXEC | IN_NONBLOCK);
    if (watch >= 0 && inotify_add_watch(watch, f->path, IN_MODIFY) >= 0)
        f->watch = watch;
    else if (watch >= 0)
        (void)close(watch);
    return f->watch >= 0;
}

void lockfile_wait(lockfile *f) {
    /* A note may have come before the watch, so the caller must look once more. */
    if (f->watch < 0 && access(f->path, R_OK) == 0 && start_watching(f))
        return;
    struct pollfd events[] = {{f->interrupt, POLLIN, 0}, {f->watch, POLLIN, 0}};
    (void)poll(events, COUNT_OF(events), f->watch >= 0 ? WATCHED_LOOK_MS : UNWATCHED_LOOK_MS);
    char drained[1024];
    while (events[1].revents != 0 && read(f->watch, drained, sizeof drained) == sizeof drained)
        continue;
}

void lockfile_interrupt(const lockfile *f) {
    (void)eventfd_write(f->interrupt, 1);
}
