/* Whole files as bytes: reading one, and replacing one. Errors do not name the file yet. */
#ifndef FILE_DISK_H
#define FILE_DISK_H

#include "base/buffer.h"
#include "base/error.h"

#include <state/value.h>

#include <errno.h>

/* Fills an empty buffer, which the caller frees come what may. A pipe is read to its end. */
state_status file_read(const char *file, buffer *text);

/* The same for a regular file alone, so it never waits for a writer. */
state_status file_read_regular(const char *file, buffer *text);

/* state_parse_file() that also gives the file's state_json_layout(), unless `layout` is NULL. */
state_status file_parse(const char *file, unsigned flags, state_value *out, unsigned *layout);

/* Replaces the file with `text`, or under STATE_JSON_OVERWRITE writes that into it. */
state_status file_write(const char *file, span text, unsigned flags);

/* Replaces the file with the print of `v`, of which it holds little at a time. */
state_status file_stream(const char *file, state_value v, unsigned flags);

/* Whether it is an SQLite database. Asking drops none of this process's locks on one. */
bool file_is_database(const char *file);

/* A hash of the file's real path, on which all names that lead there agree. 0 if it is absent. */
uint64_t file_identity(const char *file);

/* openat() that is not interrupted, and gives a descriptor that exec() closes. */
int open_at(int folder, const char *name, int flags, unsigned mode);

/* Puts the file's name before the last error's message, and returns its status. */
COLD state_status blame_file(const char *file);

/* Whether a call that gave `status` failed because there is no such file. */
static inline bool file_was_missing(state_status status) {
    return status == STATE_ERR_IO && state_last_error()->system_error == ENOENT;
}

#endif
