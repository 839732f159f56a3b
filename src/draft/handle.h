/*
 * What a state_draft points to: the name of a place, as a parent and a key or an index in it. Only
 * places that the program asked for have a handle, so a write by path makes none.
 *
 * The children of a handle are a splay tree. Each has its position as an offset from that of the
 * node above it in this tree, so when an array shifts, all later handles move in O(log n). A
 * position is an index, or a key's word.
 */
#ifndef DRAFT_HANDLE_H
#define DRAFT_HANDLE_H

#include "value/shape.h"

typedef struct handle handle;

/* The trail from the root to a handle's value. It holds while the transaction's layout is the same.
 */
typedef struct {
    uint64_t layout; /* 0 if there is none */
    uint8_t count, steps[23];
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

/* The child of that name, or NULL. */
handle *handle_find(handle *parent, handle_name name);

/* `parent` has no such child, and the key lasts as long as the handle. */
void handle_attach(handle *parent, handle *child, handle_name name);

/* Cuts a child loose, which makes it and all below it stale. */
void handle_detach(handle *child);
void handle_detach_children(handle *parent);

uint64_t handle_position(handle *child);

/* Moves the children from `index` on. */
void handle_shift(handle *parent, size_t index, int change);

#endif
