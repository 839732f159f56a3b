/*
 * What a state_draft points to: a marker at one child of its parent's container, so that it follows
 * its item when the array shifts. Only what the program has asked for has a handle, so a write by
 * path makes none.
 */
#ifndef DRAFT_HANDLE_H
#define DRAFT_HANDLE_H

#include "path/marker.h"

typedef struct handle handle;

enum { PACKED_STEPS = 64 / FANOUT_BITS };

/*
 * The trail from the root to a handle's value, for one layout of the transaction. Open nodes stay
 * where they are for that long, so the steps up to the last of them need not be taken again.
 */
typedef struct {
    uint64_t layout; /* 0 if there is none */
    slot *from;      /* where the steps that are passed over lead */
    uint64_t steps;  /* the others, FANOUT_BITS each, the first lowest */
    uint8_t passed, count;
} packed_trail;

/* What a write through a handle without a value says. */
typedef struct {
    state_status status;
    char message[];
} handle_fault;

struct handle {
    marker marker;
    handle *parent; /* NULL for the root, and for a handle that has been cut loose */
    marker_tree children;
    slot original;
    packed_trail trail;
    const handle_fault *fault; /* NULL unless it was made for a value that is not there */
};

/* The child at that step, or NULL. */
static inline handle *handle_find(handle *parent, const path_step *step) {
    return (handle *)marker_find(&parent->children, step, &(marker_gap){0});
}

static inline path_step handle_step(handle *child) {
    ASSUME(child->parent != NULL);
    return marker_step(&child->parent->children, &child->marker);
}

/* The parent has no child at that step. The text of the key lasts as long as the handle. */
static inline void handle_attach(handle *parent, handle *child, const path_step *step) {
    marker_gap gap = {0};
    (void)marker_find(&parent->children, step, &gap);
    marker_add(&parent->children, &gap, &child->marker, step, false);
    child->parent = parent;
}

/* Cuts a child loose, which makes it and all below it stale. */
static inline void handle_detach(handle *child) {
    ASSUME(child->parent != NULL);
    marker_remove(&child->parent->children, &child->marker);
    child->parent = NULL;
}

static inline void handle_detach_children(handle *parent) {
    while (parent->children.top != NULL) {
        handle *child = (handle *)parent->children.top;
        marker_remove(&parent->children, &child->marker);
        child->parent = NULL;
    }
}

#endif
