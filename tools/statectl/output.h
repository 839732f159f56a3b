/* Results, messages and the exit status. */
#ifndef STATECTL_OUTPUT_H
#define STATECTL_OUTPUT_H

#include <state/state.h>

typedef enum {
    DONE = 0,
    NO = 1,     /* no such path, the files differ, or a patch did not apply */
    TROUBLE = 2 /* bad usage, unreadable input, or output that could not be written */
} outcome;

/*
 * Fills the place of any standard stream that is closed, or else a file that is being edited would
 * get its number, and the messages. Makes each message one write.
 */
void prepare_streams(void);

/* One line on standard error. Control codes in it are spelled out. */
void complain(const char *format, ...) STATE_PRINTF(1, 2);

/* Complains of the last error, after `place` and a colon. Returns TROUBLE. */
outcome report(const char *place);

/* The same for an error of a library call that took `file`, and so has named it already. */
outcome report_file(const char *file, const state_error *error);

/* Writes JSON to standard output. Complains if the value cannot be printed. */
outcome put_json(state_value v, unsigned layout);

/* Flushes standard output. False if any write to it has failed; it complains of that once. */
bool flush_output(void);

/* realloc() of an array. When memory runs out it ends the program. */
void *resize(void *block, size_t count, size_t size);

#endif
