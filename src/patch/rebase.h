/* The three-way merge. */
#ifndef PATCH_REBASE_H
#define PATCH_REBASE_H

#include <state/value.h>

/*
 * Makes the change from `from` to `to` in `onto`, which is another descendant of `from`, and keeps
 * what has changed there. All are frozen. A change that both made counts once.
 * STATE_ERR_CONFLICT, with the place in `onto`: they changed one thing in different ways.
 */
state_status rebase(state_value from, state_value to, state_value onto, state_value *out);

#endif
