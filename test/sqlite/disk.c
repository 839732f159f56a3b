#include "sqlite/disk.h"

#include "base/compiler.h"
#include "support/support.h"

#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { SECTOR = 512, NAME_SIZE = 64 };

typedef struct {
    char *bytes;
    size_t size;
} content;

static const char *const suffixes[] = {"", "-wal", "-lock", "-shm"};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static size_t events, failing_event;
static disk_fault fault;
static const char *tracked;
static void (*before_event)(void);
static content synced[2]; /* the database and its WAL */

static sqlite3_vfs *usual;
static const sqlite3_io_methods *usual_methods;

/* It lies after the usual VFS's own part of a file. */
static int *tracked_part(sqlite3_file *file) {
    return (int *)(void *)((char *)file + usual->szOsFile);
}

static const char *side_name(char name[NAME_SIZE], const char *database, size_t part) {
    (void)snprintf(name, NAME_SIZE, "%s%s", database, suffixes[part]);
    return name;
}

/* These run on any thread, where an assertion could not fail a test. */
static content read_content(const char *database, size_t part) {
    char name[NAME_SIZE];
    struct stat info;
    const int fd = open(side_name(name, database, part), O_RDONLY);
    if (fd < 0 || fstat(fd, &info) != 0)
        return (content){calloc(1, 1), 0};
    const content c = {malloc((size_t)info.st_size + 1), (size_t)info.st_size};
    if (c.bytes == NULL || read(fd, c.bytes, c.size) != (ssize_t)c.size)
        abort();
    (void)close(fd);
    return c;
}

static void write_content(const char *database, size_t part, content c) {
    char name[NAME_SIZE];
    const int fd = open(side_name(name, database, part), O_WRONLY | O_CREAT | O_TRUNC, 0644);
    if (fd < 0 || write(fd, c.bytes, c.size) != (ssize_t)c.size)
        abort();
    (void)close(fd);
    free(c.bytes);
}

void remove_store(const char *database) {
    char name[NAME_SIZE];
    for (size_t part = 0; part < COUNT_OF(suffixes); part++)
        (void)unlink(side_name(name, database, part));
}

void copy_crashed(const char *database, const char *copy) {
    remove_store(copy);
    for (size_t part = 0; part < 3; part++)
        write_content(copy, part, read_content(database, part));
}

void disk_cut_power(const char *copy, uint64_t *seed) {
    remove_store(copy);
    for (size_t part = 0; part < COUNT_OF(synced); part++) {
        const content now = read_content(tracked, part);
        const content old = synced[part];

        /* A new file has no length until its first sync. */
        const size_t size = seed != NULL && old.size > 0 ? MAX(now.size, old.size) : old.size;
        const content left = {calloc(size + 1, 1), size};
        if (left.bytes == NULL)
            abort();
        if (old.size > 0)
            memcpy(left.bytes, old.bytes, old.size);
        for (size_t at = 0; seed != NULL && at < MIN(now.size, size); at += SECTOR)
            if (random_below(seed, 8) > 0)
                memcpy(left.bytes + at, now.bytes + at, MIN((size_t)SECTOR, now.size - at));
        free(now.bytes);
        write_content(copy, part, left);
    }

    /* The note is never synced. That it survives is the harder case. */
    write_content(copy, 2, read_content(tracked, 2));
}

/* What goes wrong with the event that comes now. */
static disk_fault next_event(sqlite3_file *file) {
    (void)pthread_mutex_lock(&lock);
    if (before_event != NULL && *tracked_part(file) >= 0)
        before_event();
    const size_t event = events++;
    const bool fails = event == failing_event || (event > failing_event && fault != FAULT_ONCE);
    const disk_fault now = fails ? fault : FAULT_NONE;
    (void)pthread_mutex_unlock(&lock);
    if (now == FAULT_KILL)
        (void)raise(SIGKILL);
    return now;
}

static int disk_write(sqlite3_file *file, const void *bytes, int count, sqlite3_int64 offset) {
    const disk_fault now = next_event(file);
    sqlite3_int64 size = 0;
    if (now == FAULT_FULL && usual_methods->xFileSize(file, &size) == SQLITE_OK &&
        offset + count > size)
        return SQLITE_FULL;
    const int result =
        usual_methods->xWrite(file, bytes, now == FAULT_ONCE ? count / 2 : count, offset);
    return now == FAULT_ONCE || now == FAULT_LASTING ? SQLITE_IOERR_WRITE : result;
}

static int disk_truncate(sqlite3_file *file, sqlite3_int64 size) {
    const disk_fault now = next_event(file);
    return now == FAULT_ONCE || now == FAULT_LASTING ? SQLITE_IOERR_TRUNCATE
                                                     : usual_methods->xTruncate(file, size);
}

static int disk_sync(sqlite3_file *file, int flags) {
    (void)flags;
    const disk_fault now = next_event(file);
    if (now == FAULT_ONCE || now == FAULT_LASTING)
        return SQLITE_IOERR_FSYNC;
    const int part = *tracked_part(file);
    if (part >= 0) {
        (void)pthread_mutex_lock(&lock);
        free(synced[part].bytes);
        synced[part] = read_content(tracked, (size_t)part);
        (void)pthread_mutex_unlock(&lock);
    }
    return SQLITE_OK;
}

static int disk_open(sqlite3_vfs *vfs, const char *path, sqlite3_file *file, int flags, int *out) {
    /* A WAL takes no locks, so the usual VFS gives it other methods than a database. */
    static sqlite3_io_methods methods[2];
    (void)vfs;
    const int result = usual->xOpen(usual, path, file, flags, out);
    if (result != SQLITE_OK || (flags & (SQLITE_OPEN_MAIN_DB | SQLITE_OPEN_WAL)) == 0)
        return result;
    const int part = (flags & SQLITE_OPEN_WAL) != 0;
    char name[NAME_SIZE];
    (void)pthread_mutex_lock(&lock);
    if (methods[part].iVersion == 0) {
        methods[part] = *file->pMethods;
        methods[part].xWrite = disk_write;
        methods[part].xTruncate = disk_truncate;
        methods[part].xSync = disk_sync;
        if (usual_methods == NULL)
            usual_methods = file->pMethods;
    }
    file->pMethods = &methods[part];
    const bool is_tracked = tracked != NULL && strcmp(strrchr(path, '/') + 1,
                                                      side_name(name, tracked, (size_t)part)) == 0;
    *tracked_part(file) = is_tracked ? part : -1;
    (void)pthread_mutex_unlock(&lock);
    return SQLITE_OK;
}

void disk_reset(void) {
    static sqlite3_vfs failing;
    if (usual == NULL) {
        usual = sqlite3_vfs_find(NULL);
        failing = *usual;
        failing.zName = "failing";
        failing.szOsFile += (int)sizeof(int);
        failing.xOpen = disk_open;
        assert_int_equal(sqlite3_vfs_register(&failing, 1), SQLITE_OK);
    }
    for (size_t part = 0; part < COUNT_OF(synced); part++) {
        free(synced[part].bytes);
        synced[part] = (content){NULL, 0};
    }
    events = 0;
    fault = FAULT_NONE;
    tracked = NULL;
    before_event = NULL;
}

void disk_fail(disk_fault kind, size_t event) {
    (void)pthread_mutex_lock(&lock);
    fault = kind;
    failing_event = event;
    (void)pthread_mutex_unlock(&lock);
}

size_t disk_events(void) {
    return events;
}

void disk_track(const char *database, void (*fn)(void)) {
    tracked = database;
    before_event = fn;
}
