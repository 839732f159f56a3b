/*
 * Reading a transaction's writes from its marks.
 *
 * Most transactions only put scalars in the place of others. That moves nothing, so the new version
 * is *lined up* with the old one: each clone has the slots of its origin, in the same order, and
 * its marks say at which of them a write passed. Freezing a node leaves its marks alone. So they
 * lead from the two roots to every change, with no search and no record.
 *
 *     old   [ a | b | c ]     c:  [ 1 | 2 ]
 *     now   [ a | b | c']     c': [ 1 | 3 ]
 *                     ^                 ^       marks
 *
 * After the refreeze pass, two such slots are identical or else differ in content. The marks mean
 * nothing beside any other version, nor in a node that the two share.
 */
#ifndef DRAFT_WRITES_H
#define DRAFT_WRITES_H

#include "path/segment.h"
#include "value/tree.h"

/* A quick cursor makes such writes, at the end of a trail of no more steps than this. */
enum { WRITTEN_DEPTH_MAX = 100 };

/* A child at which two lined-up containers differ. */
typedef struct {
    path_step step;
    const slot *before, *after;
} written_child;

static ALWAYS_INLINE written_child written_in_leaf(const node *old, const node *now, size_t start,
                                                   unsigned i) {
    return (written_child){now->kind == NODE_MEMBERS ? step_to_member(shape_key(now->shape, i))
                                                     : step_to_item(start + i),
                           &old->slots[i], &now->slots[i]};
}

/* For two containers that differ. False unless their marks lead to just one child. */
static ALWAYS_INLINE bool only_written_child(const node *old, const node *now, written_child *out) {
    for (size_t start = 0; (now->marks & (now->marks - 1U)) == 0;) {
        const unsigned i = (unsigned)__builtin_ctz(now->marks);
        if (node_is_leaf(now)) {
            *out = written_in_leaf(old, now, start, i);
            return true;
        }
        start += (size_t)child_start(now, i);
        old = old->slots[i].as.node;
        now = now->slots[i].as.node;
    }
    return false;
}

/* Two versions of a chunk, whose first item has the index `start`. */
typedef struct {
    const node *old, *now;
    size_t start;
    unsigned marks; /* that are still to be followed */
} written_chunk;

/*
 * Visits the children at which two such containers differ, in order.
 *
 *     for (writes_start(&w, old, now); writes_next(&w, &child);) use(child);
 */
typedef struct {
    written_chunk waiting[TRAIL_STEP];
    unsigned count;
} writes;

static inline void writes_start(writes *w, const node *old, const node *now) {
    w->waiting[0] = (written_chunk){old, now, 0, now->marks};
    w->count = 1;
}

static ALWAYS_INLINE bool writes_next(writes *w, written_child *out) {
    while (w->count > 0) {
        for (written_chunk at = w->waiting[--w->count]; at.marks != 0;) {
            const unsigned i = (unsigned)__builtin_ctz(at.marks);
            const slot before = at.old->slots[i], after = at.now->slots[i];
            at.marks &= at.marks - 1;
            if (slot_identical(before, after)) /* the write was taken back */
                continue;
            if (at.marks != 0)
                w->waiting[w->count++] = at;
            if (node_is_leaf(at.now)) {
                *out = written_in_leaf(at.old, at.now, at.start, i);
                return true;
            }
            at = (written_chunk){before.as.node, after.as.node,
                                 at.start + (size_t)child_start(at.now, i), after.as.node->marks};
        }
    }
    return false;
}

#endif
