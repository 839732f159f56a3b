/*
 * The walk over two versions of a container. It skips the chunks and the slots that they share, so
 * its work follows the change. Equality, listeners, effects, guards and diff all go through it.
 */
#ifndef VALUE_DELTA_H
#define VALUE_DELTA_H

#include "base/vector.h"
#include "value/tree.h"
#include "value/value.h"

enum { VISIT_ITEMS, VISIT_NEW_KEYS, VISIT_OLD_KEYS, VISITED };

/*
 * Visits each index or key at which two arrays, or two objects, do not hold the very same thing.
 * The two values there may still be equal. It allocates nothing.
 *
 *     for (delta d = delta_of(a, b); delta_next(&d);) use(d.before, d.after);
 *
 * Indices ascend. Keys come in the order of `after`, and then the removed ones in that of `before`.
 */
typedef struct {
    const slot *before, *after; /* NULL where there is none */
    size_t index;               /* in an array; in an object, see delta_key() */

    const node *old_root, *new_root;
    const node *leaf,
        *other;        /* the leaf being visited, and the one at its place in the other tree */
    uint64_t position; /* after that leaf */
    uint32_t added;    /* keys so far that are new */
    uint8_t next, other_next;
    uint8_t phase;
    bool at_last_leaf;
    bool same_keys; /* in the two leaves of objects */
} delta;

/* The roots of two arrays or of two objects. Either may be NULL, for an empty one. */
static inline delta delta_of(const node *before, const node *after) {
    const node *either = before != NULL ? before : after;
    if (before == after)
        return (delta){.phase = VISITED};
    const bool keyed = either->kind == NODE_MEMBERS || either->kind == NODE_TABLE;
    return (delta){
        .old_root = before, .new_root = after, .phase = keyed ? VISIT_NEW_KEYS : VISIT_ITEMS};
}

bool delta_next(delta *d) FOR_PARTS(delta_next);

static inline hashed_key delta_key(const delta *d) {
    return shape_key(d->leaf->shape, d->next - 1U);
}

typedef struct {
    stretch leaf;
    stretch other; /* the leaf that the other container has there instead, if any */
    bool is_last;  /* if set, all after it is shared */
} leaf_pair;

/*
 * The first leaf from `position` on that the other container, which may be NULL, does not have in
 * the same place. False at the end.
 */
bool next_unshared_leaf(const node *container, const node *other_container, uint64_t position,
                        leaf_pair *out);

/* A stretch of items that two arrays have in common. */
typedef struct {
    size_t before, after, length;
} shared_run;

typedef VECTOR(shared_run) shared_runs;

/*
 * Appends the stretches that lie in chunks of both arrays, however far they have shifted. They
 * ascend on both sides. The work follows the number of chunks that are not shared.
 */
state_status find_shared_runs(const node *before, const node *after, shared_runs *out)
    FOR_PARTS(find_shared_runs);

#endif
