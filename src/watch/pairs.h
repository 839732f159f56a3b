/*
 * The children of two versions of one place, paired by path. It is the delta of two containers,
 * widened to what a path can also meet: any other value, an array that became an object, and
 * children that are the same but hold links, whose targets may have changed.
 */
#ifndef WATCH_PAIRS_H
#define WATCH_PAIRS_H

#include "base/arena.h"
#include "path/marker.h"
#include "value/array.h"
#include "value/delta.h"
#include "value/object.h"

typedef struct {
    path_step step;
    state_value before, after;
} pair;

/* A set of slots, by the addresses of their nodes. All zero is empty. */
typedef struct {
    marker_tree nodes;
    arena memory;
} slot_marks;

state_status slot_marks_add(slot_marks *marks, const node *n, unsigned i);

/* Visits the children of a container that hold links, and skips the chunks that have none. */
typedef struct {
    struct {
        stretch stretch;
        unsigned left; /* a bit for each slot */
    } levels[TREE_LEVELS + 1];
    unsigned count;
    slot_marks *marks; /* if set, it visits only these */
} link_cursor;

/* Allocates nothing. Large: keep it out of recursive frames. */
typedef struct {
    state_value before, after;
    delta delta;
    enum { PAIRS_ALIKE, PAIRS_OF_ARRAY, PAIRS_OF_OBJECT } phase;
    bool delta_done;
    bool has_changed, has_linked; /* whether the two below are waiting to be handed out */
    pair changed, linked;
    link_cursor links;
} pairs;

/* Both values are frozen or missing. Links are values like any other. */
void pairs_start(pairs *p, state_value before, state_value after);

/* Right after that: adds the children that are the same but hold links, or those of them that are
 * marked. */
void pairs_add_links(pairs *p, slot_marks *marks);

/* Indices ascend. The two values of a pair may be equal. */
bool pairs_next(pairs *p, pair *out);

/* One child of two versions of a container. Objects mostly have one shape, and need one search. */
static ALWAYS_INLINE void find_versions(const node *old, const node *now, const path_step *step,
                                        const slot **before, const slot **after) {
    if (!step_is_key(step)) {
        *before = array_find(old, step->index, NULL);
        *after = array_find(now, step->index, NULL);
        return;
    }
    *after = object_find(now, &step->key, NULL);
    if (*after != NULL && now->kind == NODE_MEMBERS && old->kind == NODE_MEMBERS &&
        now->shape == old->shape)
        *before = old->slots + (*after - now->slots);
    else
        *before = object_find(old, &step->key, NULL);
}

/* Whether two frozen or missing values are made of the very same thing. */
static inline bool values_identical(state_value a, state_value b) {
    return a.opaque[1] == b.opaque[1] &&
           (a.opaque[0] == b.opaque[0] ||
            (value_kind(b) == TAG_SHORT && span_equal(value_text(a), value_text(b))));
}

static inline bool value_holds_link(state_value v) {
    return value_is_node(v) ? (value_node(v)->flags & HOLDS_LINK) != 0 : value_kind(v) == TAG_LINK;
}

/* Whether they are two arrays or two objects. */
static inline bool containers_alike(state_value a, state_value b) {
    return value_is_node(a) && value_kind(a) == value_kind(b);
}

#endif
