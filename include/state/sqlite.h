/*
 * A durable store in a file, which the processes of one machine may share. Link with state-sqlite.
 * <state/durable.h> has the options, and what else such a store can do.
 */
#ifndef STATE_SQLITE_H
#define STATE_SQLITE_H

#include <state/state.h>

STATE_BEGIN_DECLS

/*
 * Opens the store in `file`, or creates it from `initial` if the file is absent or empty. `options`
 * may be NULL. state_free() syncs and closes it. Beside the file are FILE-wal, FILE-shm and
 * FILE-lock, with the same access. They must all be on a local file system.
 *
 * STATE_ERR_TYPE: the file is something else, or has a newer format, or JSON cannot hold `initial`.
 * STATE_ERR_CORRUPT: it is damaged. STATE_ERR_IO: the system refused, or a writer took too long.
 * STATE_ERR_READONLY: it is to be written behind, and another process does that already.
 */
STATE_API STATE_CHECKED state_status state_open(const char *file, state_value initial,
                                                const state_open_options *options,
                                                state_store **out);

STATE_END_DECLS

#endif
