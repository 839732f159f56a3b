#ifndef PATCH_DIFF_H
#define PATCH_DIFF_H

#include "patch/changes.h"

/* state_diff() of two frozen values, in which an array has the edits that `changes` knows of. */
state_status diff_as_recorded(state_value from, state_value to, change_tree *changes,
                              state_value *out);

#endif
