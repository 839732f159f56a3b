/*
 * Anchors: where the things that undo steps refer to are now.
 *
 * Values have no identity of their own, so the history gives one to each value that a step touched
 * and to the containers above it, and moves these along with every later commit. All the rest of
 * the state stays anonymous.
 *
 *     identity --interior--> interior --marker--> anchor --occupant--> identity ...
 *     a value                its inside           a place in there     the value at that place
 *
 * An anchor is a key, or a place in an array. When its item goes, it stays in the gap, so that an
 * undo knows where the item belongs. An identity keeps its last anchor when it is removed.
 *
 * An identity outlives the replacement of its value, but its interior does not: that describes one
 * container, and is set aside with it. An undo that brings the container back brings back the
 * interior, and with it the anchors of older steps.
 *
 * References go upwards, from steps to the root, and the pointers above are not counted. So a part
 * of the tree is freed with the last step that needs it.
 *
 * Every change is provisional until anchors_keep() or anchors_restore(). Calls that return a
 * pointer give NULL if there is no memory.
 */
#ifndef UNDO_ANCHOR_H
#define UNDO_ANCHOR_H

#include "path/marker.h"

typedef struct identity identity;
typedef struct interior interior;

typedef struct {
    marker marker;
    size_t refs;
    interior *container;
    identity *occupant; /* the last one, if the marker is vacant; may be NULL */
    bool sorted;        /* it was made by a sort or a reversal */
    char key[];
} anchor;

struct identity {
    size_t refs;
    anchor *anchor;     /* NULL for the root */
    interior *interior; /* may be NULL */
    interior *former;   /* the one that was last set aside; may be NULL */
    uint64_t order;     /* names the last sort or reversal of its items */
};

struct interior {
    size_t refs;
    identity *owner;
    marker_tree anchors;
    slot value; /* while it is set aside: the container, with a reference */
};

typedef struct saved_link saved_link;

/* anchors_init() makes one, and it does not move. */
typedef struct {
    identity root;
    uint64_t orders;
    VECTOR(saved_link) journal; /* what has been changed or made, as it was */
} anchor_tree;

void anchors_init(anchor_tree *t);
void anchors_keep(anchor_tree *t);
void anchors_restore(anchor_tree *t);

/* The anchor of a key, or of an item that is there. */
anchor *anchor_at(anchor_tree *t, interior *container, const path_step *step, bool occupied);

/* A new anchor in the gap before an item. */
anchor *anchor_before(anchor_tree *t, interior *container, size_t index, bool sorted);

/* The identity of the value that is there, which is made if need be. */
identity *anchor_occupant(anchor_tree *t, anchor *a);

/* One that is not placed yet, and belongs at `a`. */
identity *identity_new(anchor_tree *t, anchor *a);

interior *interior_new(anchor_tree *t, identity *owner);

/* The present one, which is made if need be. */
interior *interior_of(anchor_tree *t, identity *id);

static inline bool identity_is_placed(const identity *id) {
    return id->anchor == NULL || (id->anchor->occupant == id && !id->anchor->marker.vacant);
}

static inline path_step anchor_step(anchor *a) {
    return marker_step(&a->container->anchors, &a->marker);
}

/* Takes an identity from its anchor, or puts one that is not placed at a vacant anchor. */
state_status identity_leave(anchor_tree *t, identity *id);
state_status identity_enter(anchor_tree *t, identity *id, anchor *a);

/* Sets the present interior aside, as that of `old`, and takes `next`, which may be NULL. */
state_status identity_change_interior(anchor_tree *t, identity *id, slot old, interior *next);

state_status identity_set_order(anchor_tree *t, identity *id, uint64_t order);

/* Makes a counted pointer, which outlasts the provisional changes, point to `a`. */
state_status anchor_redirect(anchor_tree *t, anchor **pointer, anchor *a);

/* These are harmless on NULL. Releasing may run the destructors of host objects. */
anchor *anchor_retain(anchor *a);
identity *identity_retain(identity *id);
interior *interior_retain(interior *in);
void anchor_release(anchor *a);
void identity_release(identity *id);
void interior_release(interior *in);

#endif
