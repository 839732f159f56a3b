/*
 * What SQLite leaves to its user: fair locks, waking other processes, and noticing lost commits.
 * FILE-lock does all three, and holds nothing that cannot be made again.
 *
 * Locks. SQLite's own make a waiter sleep and try again, and a busy writer then starves it. Here a
 * writer first takes the gate, then the writer lock, and then gives up the gate. While one waits it
 * has the gate, so the writer before it cannot come straight back. The writer lock covers every
 * write to the database and its closing, which also rules out the race between a write and a WAL
 * checkpoint that SQLite has up to 3.51.2. The locks belong to an open file, not to a process, so
 * they work between threads as well, and they end with their holder.
 *
 * The note. After each commit the writer overwrites the file's text with the store's id and head.
 * That wakes the followers, who would come too early if they watched the WAL. It also shows a loss:
 * SQLite takes a damaged frame for the end of the WAL, and drops the commits after it unasked.
 *
 * The pin. A process that closes any descriptor of a file loses its POSIX locks on it, and reading
 * the store with state_load() is enough for that. The next process to close the database would then
 * take itself for the last, and reset the WAL under this one. So each connection also holds
 * SQLite's shared lock on the database, through an open file of its own.
 */
#ifndef SQLITE_LOCKFILE_H
#define SQLITE_LOCKFILE_H

#include "base/error.h"

enum { STORE_ID_LENGTH = 16 };

/* Each is one byte of the file. A writer that meets nobody takes the first three at once. */
typedef enum { LOCK_GATE, LOCK_CLAIM, LOCK_WRITER, LOCK_CHECKPOINT } file_lock;

/* A descriptor is -1 while it is not open. */
typedef struct {
    const char *name; /* of the store, for messages */
    char *path;
    char store_id[STORE_ID_LENGTH + 1];
    int fd; /* a reader may have none */
    int pin;
    int watch, interrupt;
} lockfile;

#define NO_LOCKFILE ((lockfile){.fd = -1, .pin = -1, .watch = -1, .interrupt = -1})

/*
 * Creates the side files that are absent, and gives them all the access of the database, as far as
 * this user may. SQLite by itself would copy the mode, but neither the group nor an ACL.
 */
state_status prepare_side_files(const char *database);

state_status lockfile_open(lockfile *f, const char *database, bool read_only);

/* Closes the descriptors, and calls nothing that the child of a fork could not. */
void lockfile_close(lockfile *f);

/* With a time-out of 0 it tries once. STATE_ERR_IO: another connection has kept the lock. */
state_status lockfile_take(const lockfile *f, file_lock lock, unsigned timeout_ms);
void lockfile_release(const lockfile *f, file_lock lock);

/*
 * Takes the writer lock by way of the gate. STATE_ERR_IO also if the database has been removed.
 * Unless `claimed` is NULL, it tells whether another connection has the claim, which this one has
 * not.
 */
state_status lockfile_take_turn(const lockfile *f, unsigned timeout_ms, bool *claimed);

/* Whether another connection has it. */
bool lockfile_is_taken(const lockfile *f, file_lock lock);

state_status lockfile_pin(lockfile *f, const char *database, unsigned timeout_ms);
void lockfile_unpin(const lockfile *f);

void lockfile_note_head(const lockfile *f, uint64_t head);

/* A version that has been committed. 0 if there is no note of this store. */
uint64_t lockfile_noted_head(const lockfile *f);

/* Returns after the next note, after an interruption, or after a while. */
void lockfile_wait(lockfile *f);
void lockfile_interrupt(const lockfile *f);

#endif
