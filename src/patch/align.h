/* The insertions, removals, moves and updates that turn one array into another. */
#ifndef PATCH_ALIGN_H
#define PATCH_ALIGN_H

#include "base/vector.h"
#include "patch/compare.h"

typedef enum { EDIT_INSERT, EDIT_REMOVE, EDIT_MOVE, EDIT_UPDATE } edit_kind;

/*
 * Indices are those of the list as the earlier edits left it. A move takes the item out at `from`
 * and inserts it at `index`. An update replaces an item with one that is not equal to it.
 */
typedef struct {
    edit_kind kind;
    size_t index, from;
    state_value before, after; /* borrowed from the arrays; missing where there is none */
} edit;

typedef VECTOR(edit) edit_script;

/*
 * Appends the edits. Each side is a frozen array, or anything else for an empty one. Items are told
 * apart by their member `key`, or by node and then by content if that is NULL. Shared chunks are
 * not visited, and the search is bounded, so the time is near linear at worst.
 */
state_status align(state_value before, state_value after, const hashed_key *key, edit_script *out);

/* For a caller that looks into each update anyway: it leaves in those that may change nothing. */
state_status align_unverified(state_value before, state_value after, const hashed_key *key,
                              edit_script *out);

/* align() for a caller that knows the differences. */
state_status align_differences(state_value before, state_value after, const differences *found,
                               edit_script *out);

#endif
