/*
 * What a state_draft points to: the name of a place, as a parent and a key or an index in it. Only
 * places that the program asked for have a handle, so a write by path makes none.
 *
 * The children of a handle are a splay tree. Each has its position as an offset from that of the
 * node above it in this tree, so when an array shifts, all later handles move in O(log n). A
 * position is an index, or a key's word. A search splays only if it went deep, since rotations
 * cost more than they save when drafts are taken in no order.
 */
#ifndef DRAFT_HANDLE_H
#define DRAFT_HANDLE_H

#include "value/node.h"

typedef struct handle handle;

enum { LANDMARK_STEPS = 64 / FANOUT_BITS };

/* The trail from the root to a handle's value. It holds for one layout of the transaction. */
typedef struct {
    uint64_t layout; /* 0 if there is none */
    uint64_t steps;  /* FANOUT_BITS each, the first lowest */
    unsigned count;
} landmark;

struct handle {
    handle *parent; /* NULL for the root, and for a handle that has been cut loose */
    handle *children;
    handle *above, *below[2];
    uint64_t offset;
    span key; /* `bytes` is NULL in an array */
    slot original;
    landmark landmark;

    /* Of a handle made for a place that is not there: what a write through it says. */
    state_status fault;
    const char *message;
};

/* A child's place in its parent. */
typedef struct {
    uint64_t position;
    span key;
} handle_name;

static inline handle_name name_of_index(size_t index) {
    return (handle_name){index, {NULL, 0}};
}

static inline handle_name name_of_key(const hashed_key *key) {
    return (handle_name){key->word, key->text};
}

/* Where a child would hang in the tree. It holds until the next call on that parent. */
typedef struct {
    handle *above; /* NULL in an empty tree */
    uint64_t position;
    int side;
} handle_gap;

/* The child of that name. If there is none, NULL, and *gap is set. */
handle *handle_seek(handle *parent, const handle_name *name, handle_gap *gap);

/* Puts a child into the gap for its name. The key lasts as long as the handle. */
void handle_fill(handle *parent, const handle_gap *gap, handle *child, const handle_name *name);

/* Both at once, for a parent that has no such child. */
void handle_attach(handle *parent, handle *child, handle_name name);

/* Cuts a child loose, which makes it and all below it stale. */
void handle_detach(handle *child);
void handle_detach_children(handle *parent);

uint64_t handle_position(handle *child);

/* Moves the children from `index` on. */
void handle_shift(handle *parent, size_t index, int change);

#endif
