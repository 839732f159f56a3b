/*
 * Combining a file's value with defaults and with changes made elsewhere. Objects combine member by
 * member, and any other value is taken whole. The arguments are frozen or missing.
 */
#ifndef FILE_OVERLAY_H
#define FILE_OVERLAY_H

#include <state/value.h>

/*
 * `target` with the changes that lead from `from` to `to`. With `from` missing, that is `to` laid
 * over `target`.
 */
state_status overlay_changes(state_value target, state_value from, state_value to,
                             state_value *out);

/* `v` without the members that equal their defaults, except for those that `file` has. */
state_status overlay_strip(state_value v, state_value defaults, state_value file, state_value *out);

#endif
