/*
 * The tree of a large container: a B-tree in which each leaf covers a range of positions, and all
 * leaves are at one depth. A branch has, beside each child, where that child's range ends, counted
 * from its own start. So a chunk means the same wherever it stands, and can be shared after a
 * shift.
 *
 *                  BRANCH [ 16 | 27 | 43 ]
 *                         /     |     \
 *                    0..15    16..26   27..42
 *
 * What a position is depends on the tree: an index in an array, a serial number among an object's
 * members (object.h), a hash in an object's index (index.h). A tree may be a single leaf.
 *
 * An edit that fails for want of memory leaves a tree that can be released, but not read.
 */
#ifndef VALUE_TREE_H
#define VALUE_TREE_H

#include "value/ledger.h"

enum { TREE_LEVELS = 15 };

/* The slots taken on the way down from a node, one byte each. A write opens the nodes along it. */
typedef struct {
    uint8_t *end;
} trail;

/* The most that one container adds to a trail. */
enum { TRAIL_STEP = TREE_LEVELS + 2 };

static ALWAYS_INLINE void trail_add(trail *t, unsigned i) {
    if (t != NULL)
        *t->end++ = (uint8_t)i;
}

static inline uint64_t child_start(const node *branch, unsigned i) {
    /* Without a branch, which would often be guessed wrong. */
    return slot_aux(branch->slots[i - (i > 0)]) & -(uint64_t)(i > 0);
}

/* The child that covers *position, or else the last. *position then counts from its start. */
static ALWAYS_INLINE unsigned branch_find(const node *branch, uint64_t *position) {
    const uint64_t wanted = *position;
    const unsigned last = branch->count - 1U;

    /* A tree that was loaded or appended to needs no search. */
    if (LIKELY((branch->flags & NODE_DENSE) != 0)) {
        const unsigned shift = branch->level * FANOUT_BITS;
        const uint64_t i = MIN(wanted >> shift, last);
        *position = wanted - (i << shift);
        return (unsigned)i;
    }
    const uint64_t bound = slot_meta(TAG_CHUNK, MIN(wanted, AUX_MAX));
    unsigned i = 0;
    for (unsigned k = 0; k < last; k++)
        i += branch->slots[k].meta <= bound;
    *position = wanted - child_start(branch, i);
    return i;
}

/* The leaf that covers *position, which then counts from its start. `t` may be NULL. */
static ALWAYS_INLINE const node *tree_find(const node *n, uint64_t *position, trail *t) {
    while (n->kind == NODE_BRANCH) {
        const unsigned i = branch_find(n, position);
        trail_add(t, i);
        n = n->slots[i].as.node;
    }
    return n;
}

/* A node and the positions that it covers. */
typedef struct {
    const node *node;
    uint64_t start, end;
} stretch;

static inline stretch stretch_child(stretch branch, unsigned i) {
    const slot child = branch.node->slots[i];
    return (stretch){child.as.node, branch.start + child_start(branch.node, i),
                     branch.start + slot_aux(child)};
}

/* The tree that has a container's values. */
static inline stretch tree_of(const node *container) {
    if (container->kind == NODE_TABLE)
        return stretch_child((stretch){container, 0, 0}, TABLE_MEMBERS);
    return (stretch){container, 0, node_length(container)};
}

static inline unsigned node_level(const node *n) {
    return n->kind == NODE_BRANCH ? n->level : 0;
}

/* The node at or below `level` that covers `position`. */
static ALWAYS_INLINE stretch tree_descend(stretch at, uint64_t position, unsigned level) {
    while (node_level(at.node) > level) {
        uint64_t offset = position - at.start;
        at = stretch_child(at, branch_find(at.node, &offset));
    }
    return at;
}

/* Puts a tree together from its leaves, in order. */
typedef VECTOR(slot) leaf_list;

/* Takes over `leaf`, which covers `width` positions. Fails if it is NULL. */
state_status leaf_list_add(leaf_list *leaves, node *leaf, uint64_t width);

/* Gives the root as a chunk, unless `status` is an error already. Frees the list either way. */
state_status tree_build(leaf_list *leaves, state_status status, slot *root);

/* The open branches from a root down to one leaf, which may still be frozen. */
typedef struct {
    slot *places[TREE_LEVELS + 1]; /* the root's first, the leaf's at `depth` */
    uint8_t taken[TREE_LEVELS];
    unsigned depth;
    uint64_t width;  /* of the whole tree */
    uint64_t offset; /* of the position in the leaf */
} spine;

typedef enum {
    FOR_OVERWRITE,
    FOR_INSERT,
    FOR_REMOVAL /* thin branches on the way are filled up, so that the leaf has a neighbour */
} spine_use;

state_status spine_open(ledger *l, slot *root, uint64_t width, uint64_t position, spine_use use,
                        spine *s);

/* spine_open() at the end of the tree, and spine_widen() by one. It sets no `offset`. */
state_status spine_extend(ledger *l, slot *root, uint64_t width, spine *s);

/* Opens the leaf at `position` of a container, and all above it. NULL if there is no memory. */
node *open_leaf(ledger *l, slot *container, uint64_t position);

static inline slot *spine_leaf(const spine *s) {
    return s->places[s->depth];
}

/* The positions that the leaf covers. */
uint64_t spine_leaf_width(const spine *s);

/* Widens the leaf's range, and so shifts all after it. */
void spine_widen(spine *s, int change);

/*
 * Takes over a leaf, and puts it after the spine's with the last `width` positions of that.
 * With `append` it is the tree's last, and full branches stay full. The spine is used up.
 */
state_status spine_add_leaf(ledger *l, spine *s, node *leaf, uint64_t width, bool append);

/* Drops the leaf, whose range goes to a neighbour. It is not the root. The spine is used up. */
state_status spine_drop_leaf(ledger *l, spine *s);

/* After a removal: joins the open leaf to a neighbour if it is thin. The spine is used up. */
state_status spine_mend(ledger *l, spine *s);

#endif
