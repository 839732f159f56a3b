/*
 * The walk that makes an exact patch.
 *
 * It takes one pair of containers at a time. It first writes the operations that give the old one
 * the keys or the length and order of the new one. Then it lists the pairs of values inside that
 * are not the very same, under their new keys or indices, to be taken in their turn. The list is on
 * the heap, so the depth of a state costs no stack.
 */
#ifndef DURABLE_EXACT_DIFF_H
#define DURABLE_EXACT_DIFF_H

#include "durable/exact.h"
#include "durable/operations.h"

typedef struct {
    const slot *before, *after;
    span key;             /* of a member; `bytes` is NULL for an item, whose index is `length` */
    size_t parent_length; /* of its container's path */
    unsigned parent_depth;
} exact_pair;

typedef struct {
    patch_writer out;
    VECTOR(exact_pair) pairs; /* a stack */
    change_tree *edits;       /* may be NULL */
    host_rule hosts;
} exact_differ;

/* Lists two values of the containers that the path names, unless they are the very same. */
static inline state_status exact_compare_later(exact_differ *d, const slot *before,
                                               const slot *after, span key) {
    if (slot_identical(*before, *after))
        return STATE_OK;
    const exact_pair pair = {before, after, key, d->out.path.count, d->out.depth};
    return VECTOR_PUSH(&d->pairs, pair) ? STATE_OK : STATE_ERR_NOMEM;
}

state_status exact_diff_members(exact_differ *d, const slot *old, const slot *young);
state_status exact_diff_items(exact_differ *d, const slot *before, const slot *after);

#endif
