/*
 * The net effect of a record: a tree with one node for each place that was touched, which knows
 * what was there before, what is there after, and where each value came from.
 *
 * Editing the second of [a, b, c, d], moving it to the end and removing c gives:
 *
 *                         the array
 *                       /     |     \
 *            before    b      c      -
 *            after     -      -      b'
 *                      |`-- target --^
 *                   b's own children
 *
 * A value's *home* is the place where it was before. Its children hang there, wherever it has gone.
 * A value that is new has no home, and one that was replaced has no children: only a comparison
 * can tell about their insides.
 *
 * The tree is built when somebody first asks for it, in O(log n) for each operation.
 */
#ifndef PATCH_CHANGES_H
#define PATCH_CHANGES_H

#include "base/arena.h"
#include "draft/record.h"
#include "patch/align.h"
#include "path/marker.h"
#include "value/node_map.h"

typedef struct change_node change_node;

struct change_node {
    marker marker;              /* has the key; vacant if nothing is here afterwards */
    change_node *parent, *next; /* the container's home, and the next of its children */
    const slot *before, *after; /* NULL where there is none */

    /* Its index or, in a gap, that of the next item. Members are only ordered by these. */
    uint64_t before_index, after_index;
    uint64_t word;   /* of the key */
    uint32_t number; /* free for whoever goes through the tree */

    change_node
        *source; /* the home of `after`, which is this place if it stayed; NULL if it is new */
    change_node *target; /* where `before` is now; NULL if it is gone */

    /* As a home. Items are in order. Members are in the order of `after`, then the removed ones. */
    change_node *children;
    change_node *next_home; /* lists the homes whose value is still there, each after its parents */
    marker_tree markers;
    uint32_t child_count;
    bool replaced;  /* the value was set as a whole */
    bool compared;  /* ... and its children come from changes_build_deep() */
    bool shifted;   /* it is an array in which items came, went or moved */
    bool reordered; /* by a sort or a reversal */

    bool existed;  /* something was here before */
    bool sorted;   /* `after` came here by a sort, a reversal or a new order of keys alone */
    bool readded;  /* the key was removed and added again, which changes its rank */
    bool lifted;   /* `before` was taken away to be put elsewhere */
    bool resolved; /* the values and indices have been filled in */
};

/* All zero is a new one. It keeps its memory from one use to the next. */
typedef struct {
    edit_record *record; /* NULL if all that is known is the two roots */
    slot before, after;
    bool lined_up;     /* see draft/writes.h. The record is then empty until it is filled in */
    bool unequal;      /* the two are known to differ in content */
    bool may_move;     /* some `source` may be another place than its own */
    change_node *root; /* NULL until it is built */
    change_node *last_home;
    size_t size; /* in nodes */
    arena memory;
    node_map arrays; /* see changes_of_array() */
} change_tree;

/* The record and the two frozen roots last as long as the tree is used. */
static inline void changes_start(change_tree *t, edit_record *r, state_value before,
                                 state_value after) {
    t->record = r;
    t->before = slot_of(before);
    t->after = slot_of(after);
    t->lined_up = t->unequal = false;
    t->root = NULL;
}

/* Makes t->record complete, if there is one. */
state_status changes_fill_record(const change_tree *t);

/* Sets t->root, unless it is set. */
state_status changes_build(change_tree *t);

/*
 * Builds it, and looks into each container that was replaced by one of its kind: a comparison gives
 * it children, as if it had been edited.
 */
state_status changes_build_deep(change_tree *t);

void changes_free(change_tree *t);

/* The key, or else `index`, which is one of the two. */
static inline path_step change_step(const change_node *c, uint64_t index) {
    return c->marker.key.bytes != NULL ? step_to_member((hashed_key){c->marker.key, c->word})
                                       : step_to_item((size_t)index);
}

/* The home of the array that became `after`, if its edits are known, or else NULL. */
state_status changes_of_array(change_tree *t, state_value before, state_value after,
                              const change_node **out);

/* As align(), for the home of an array. An item that goes to another container is removed. */
state_status change_list_edits(const change_node *array, edit_script *out);

/* Likewise, as compare_arrays(). */
state_status change_list_differences(const change_node *array, differences *out);

/* For the files that build the tree. */

/* A place under `parent` with nothing set but what is given. NULL if there is no memory. */
static inline change_node *change_new(change_tree *t, change_node *parent, bool existed) {
    change_node *c = arena_alloc(&t->memory, sizeof *c);
    if (c == NULL)
        return NULL;
    clear_bytes((char *)c + offsetof(change_node, parent),
                sizeof *c - offsetof(change_node, parent));
    c->parent = parent;
    c->existed = existed;
    c->source = c->target = existed ? c : NULL;
    t->size++;
    return c;
}

static inline void changes_list_home(change_tree *t, change_node *home) {
    t->last_home->next_home = home;
    t->last_home = home;
}

/* Makes the markers, and sets `source`, `target` and the flags. (replay.c) */
state_status changes_replay(change_tree *t);

#endif
