/*
 * A walk through a value in the order of its text, without recursion. It knows the path of the
 * value that it gave last, and puts saved values in the place of host objects.
 */
#ifndef JSON_WALK_H
#define JSON_WALK_H

#include "base/buffer.h"
#include "base/error.h"
#include "value/value.h"

typedef struct {
    const node *leaf;
    unsigned position;
} walk_member;

typedef struct {
    const node *container, *leaf;
    uint64_t position; /* for next_leaf() */
    size_t before;     /* the members in earlier leaves */
    unsigned next;     /* in the leaf */
    bool is_object;
    bool is_sorted;
    size_t sorted_base; /* where its heap starts */
    slot stand_in;      /* for the latest host object among the members */
} walk_level;

typedef struct {
    VECTOR(walk_level) levels;
    VECTOR(walk_member) sorted; /* a heap for each sorted level, with its first key on top */
    bool sort_keys;
    slot root, root_stand_in;
} json_walk;

/* Freezes `v` as w->root. Call walk_end() whatever the result. */
state_status walk_begin(json_walk *w, state_value v, bool sort_keys);
void walk_end(json_walk *w);

/* Puts the path of the latest value before the last error's message, and returns its status. */
COLD state_status walk_blame(const json_walk *w);

/* The same for any path, if `built` says that there was memory for it. Frees the path. */
COLD state_status blame_pointer(buffer *pointer, state_status built);

/*
 * Replaces *value, a host object, with what its hook saves, which lasts until the walk has left it.
 * What has no hook stays as it is.
 */
state_status walk_save_host(json_walk *w, const slot **value);

/* The error for a host object that has no hook. */
COLD state_status walk_refuse_host(const json_walk *w, const slot *host);

state_status walk_sort(json_walk *w, walk_level *level);

/* Moves `leaf` and `next` to the next member of a large or sorted container, if it has one. */
bool walk_advance(json_walk *w, walk_level *level);

static inline walk_level *walk_innermost(const json_walk *w) {
    return &w->levels.items[w->levels.count - 1];
}

/* Goes into an array or an object. */
static inline state_status walk_enter(json_walk *w, const slot *container) {
    if (UNLIKELY(w->levels.count == STATE_MAX_DEPTH)) {
        (void)state_fail(STATE_ERR_LIMIT, "saved host objects nest deeper than %d levels",
                         STATE_MAX_DEPTH);
        return walk_blame(w);
    }
    const node *const n = container->as.node;
    const bool is_object = slot_tag(*container) == TAG_OBJECT;
    if (!VECTOR_RESERVE(&w->levels, 1))
        return STATE_ERR_NOMEM;
    walk_level *const level = &w->levels.items[w->levels.count++];
    level->container = level->leaf = n;
    level->before = level->next = 0;
    level->is_object = is_object;
    level->is_sorted = false;
    level->stand_in = slot_missing();
    if (UNLIKELY(w->sort_keys) && is_object)
        return walk_sort(w, level);
    if (!node_is_leaf(n)) {
        level->position = 0;
        level->leaf = next_leaf(n, &level->position);
    }
    return STATE_OK;
}

static inline void walk_leave(json_walk *w) {
    slot_release(w->levels.items[--w->levels.count].stand_in);
}

/* The next value of the innermost container, or NULL. */
static ALWAYS_INLINE const slot *json_walk_next(json_walk *w, walk_level *level) {
    if (UNLIKELY(level->is_sorted || level->next == level->leaf->count) &&
        ((!level->is_sorted && level->leaf == level->container) || !walk_advance(w, level)))
        return NULL;
    return &level->leaf->slots[level->next++];
}

/* The key of the value that json_walk_next() gave last, in an object. */
static inline hashed_key walk_key(const walk_level *level) {
    return shape_key(level->leaf->shape, level->next - 1);
}

#endif
