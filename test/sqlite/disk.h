/*
 * A disk that fails: an SQLite VFS over the usual one, which becomes the default. It counts each
 * write, truncation and sync of a database or its WAL as an *event*. A sync only takes note of what
 * the file holds, so tests run at the speed of memory.
 */
#ifndef SQLITE_DISK_H
#define SQLITE_DISK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
    FAULT_NONE,
    FAULT_ONCE,    /* that event fails. A write stores half, and a sync leaves the data there */
    FAULT_LASTING, /* so do all after it, but a write that fails stores all */
    FAULT_FULL,    /* from then on, a write that would make a file longer finds no room */
    FAULT_KILL     /* the process gets SIGKILL */
} disk_fault;

/* Installs it if need be, forgets all files and counts from 0. */
void disk_reset(void);

void disk_fail(disk_fault kind, size_t event);
size_t disk_events(void);

/* From now on it tracks what is synced in this database, and calls `fn` before each event. */
void disk_track(const char *database, void (*fn)(void));

/*
 * Makes the files of `copy` what a power cut now would leave of the tracked database. With `seed`
 * NULL all that is not synced is lost. Otherwise each of its sectors is lost or not.
 */
void disk_cut_power(const char *copy, uint64_t *seed);

/* Copies a store's files as a crash of its process would leave them. */
void copy_crashed(const char *database, const char *copy);

void remove_store(const char *database);

#endif
