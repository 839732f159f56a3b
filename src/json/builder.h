/*
 * Builds a frozen value from the bottom up. The values and keys of the containers that are still
 * open wait on two stacks, and closing a container puts one value in the place of its own.
 *
 *     {"a": 1, "b": [2, {"c": 3        values  1 2 3
 *                                      keys    a b c
 */
#ifndef JSON_BUILDER_H
#define JSON_BUILDER_H

#include "base/error.h"
#include "base/vector.h"
#include "value/build.h"
#include "value/value.h"

typedef struct {
    size_t first; /* its first value on the stack */
    bool is_object;
    struct known_key *last_key; /* the reader's: in an array, the key whose value holds it */
} open_container;

typedef struct {
    VECTOR(open_container) open;
    VECTOR(slot) values;
    VECTOR(hashed_key) keys; /* their text is borrowed until the object is closed */
    shape_cache shapes;
} builder;

void builder_init(builder *b);

/* Gives the stacks the room of the largest small blocks, so that a small value never moves them. */
bool builder_reserve(builder *b);

/* Frees the builder. If `status` is STATE_OK, its one value goes to *out first. */
state_status builder_finish(builder *b, state_status status, state_value *out);

static inline state_status builder_open(builder *b, bool is_object) {
    if (UNLIKELY(b->open.count == STATE_MAX_DEPTH))
        return FAIL(STATE_ERR_LIMIT, "nesting is deeper than the limit of %d levels",
                    STATE_MAX_DEPTH);
    return VECTOR_PUSH(&b->open, (open_container){b->values.count, is_object, NULL})
               ? STATE_OK
               : STATE_ERR_NOMEM;
}

static inline open_container *builder_innermost(const builder *b) {
    return &b->open.items[b->open.count - 1];
}

static ALWAYS_INLINE state_status builder_key(builder *b, hashed_key key) {
    return VECTOR_PUSH(&b->keys, key) ? STATE_OK : STATE_ERR_NOMEM;
}

/*
 * Makes room for the next value, which builder_keep() then counts. If that value is a container,
 * call this before opening it. NULL if there is no memory.
 */
static inline slot *builder_place(builder *b) {
    return VECTOR_RESERVE(&b->values, 1) ? &b->values.items[b->values.count] : NULL;
}

static inline void builder_keep(builder *b) {
    b->values.count++;
}

static inline state_status builder_close(builder *b) {
    const open_container closed = b->open.items[--b->open.count];
    const size_t count = b->values.count - closed.first;
    slot *const values = b->values.items + closed.first;
    b->values.count = closed.first;
    if (closed.is_object) {
        b->keys.count -= count;
        hashed_key *const keys = count > 0 ? b->keys.items + b->keys.count : NULL;
        TRY(object_build(&b->shapes, keys, values, count, values));
    } else {
        TRY(array_build(values, count, values));
    }
    builder_keep(b);
    return STATE_OK;
}

/* Takes the innermost object's keys and values off the stacks, and gives the values. */
static ALWAYS_INLINE slot *builder_take_members(builder *b, size_t count) {
    b->open.count--;
    b->keys.count -= count;
    b->values.count -= count;
    return &b->values.items[b->values.count];
}

/* builder_close() for an object whose keys are those of `keys`. Takes over that reference. */
static ALWAYS_INLINE state_status builder_close_flat(builder *b, shape *keys) {
    const size_t count = keys->count;
    slot *const values = builder_take_members(b, count);
    node *const leaf = leaf_new_inline(NODE_MEMBERS, values, count);
    if (leaf == NULL) {
        shape_release(keys);
        return STATE_ERR_NOMEM;
    }
    leaf->shape = keys;
    slot_store(values, slot_of_node(TAG_OBJECT, leaf));
    builder_keep(b);
    return STATE_OK;
}

/* builder_close() for an object whose keys are those of `model`. */
static inline state_status builder_close_like(builder *b, const node *model) {
    slot *const values = builder_take_members(b, node_length(model));
    TRY(object_like(model, values, values));
    builder_keep(b);
    return STATE_OK;
}

#endif
