/*
 * Exact patches: what a record says of a change.
 *
 * A copy of a store must print byte for byte as the original does. state_diff() cannot give that,
 * since it goes by equality, to which key order and the spelling of a number mean nothing. So an
 * exact patch is RFC 6902 with two extensions, and is applied without dropping equal writes.
 *
 *     {"op":"add","path":"/o/k","value":1,"before":"next"}   adds a member ahead of another
 *     {"op":"reorder","path":"/a","order":[2,0,1]}           item i becomes old item order[i]
 *
 * A patch describes the state as it is printed. A function is not there if it is a member, and is
 * null if it is an item. A host object is what its save hook gives when the patch is made.
 */
#ifndef DURABLE_EXACT_H
#define DURABLE_EXACT_H

#include "base/buffer.h"
#include "patch/changes.h"

#include <state/draft.h>

typedef enum {
    HOSTS_REPLACED, /* for a record: what a host object saved before is not known */
    HOSTS_KEPT      /* for a reload: a host object stays if it saves as the new value prints */
} host_rule;

/*
 * Appends the text of the patch between two frozen values, an array. Its work and its size follow
 * the change. `edits` is NULL, or what the transaction did, and the operations on arrays are then
 * the ones that it made. STATE_ERR_TYPE, with the path: JSON cannot hold a part of `after` that is
 * new.
 */
state_status exact_diff(state_value before, state_value after, change_tree *edits, host_rule hosts,
                        buffer *text);

/* Applies a patch to the root of a transaction that keeps its writes verbatim. */
state_status exact_apply(state_draft root, state_value patch);

/* Appends the compact print of a value. */
state_status append_printed(buffer *text, state_value v);

#endif
