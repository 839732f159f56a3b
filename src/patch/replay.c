/* Plays a record's operations on markers alone, which tells where each value has ended up. */
#include "base/error.h"
#include "patch/changes.h"

/* A value between its OP_LIFT and its OP_LAY, under its ticket. */
typedef struct {
    marker marker;
    change_node *home; /* NULL if it is new */
} lifted_value;

typedef struct {
    change_tree *tree;
    marker_tree lifted;
} replayer;

/* The place of a member, or of an item that is there. NULL if there is no memory. */
static ALWAYS_INLINE change_node *child_at(change_tree *t, change_node *home, const path_step *step,
                                           bool existed) {
    marker_gap gap = {0};
    change_node *c =
        home->markers.top != NULL ? (change_node *)marker_find(&home->markers, step, &gap) : NULL;
    if (c == NULL && (c = change_new(t, home, existed)) != NULL)
        marker_add(&home->markers, &gap, &c->marker, step, !existed);
    return c;
}

/* Empties a place. Returns the home of the value that was there. */
static change_node *vacate(change_node *c) {
    change_node *home = c->source;
    if (home != NULL)
        home->target = NULL;
    c->source = NULL;
    c->parent->shifted |= c->marker.key.bytes == NULL;
    marker_set_vacant(&c->parent->markers, &c->marker, true);
    return home;
}

/* Puts a value from `home`, or a new one, into a container. NULL if there is no memory. */
static change_node *fill_position(change_tree *t, change_node *container, const path_step *step,
                                  change_node *home) {
    change_node *c = NULL;
    if (step_is_key(step)) {
        c = child_at(t, container, step, false);
    } else if ((c = change_new(t, container, false)) != NULL) {
        const marker_gap gap = marker_find_gap(&container->markers, step->index);
        marker_add(&container->markers, &gap, &c->marker, step, true);
        container->shifted = true;
    }
    if (c == NULL)
        return NULL;

    /* A key that comes back is the same member with another value. */
    if (home == NULL && c->existed && c->target == NULL && !c->lifted) {
        home = c;
        c->replaced = true;
    }
    c->readded = home == c;
    t->may_move |= home != NULL;
    c->source = home;
    if (home != NULL)
        home->target = c;
    marker_set_vacant(&container->markers, &c->marker, false);
    return c;
}

static state_status insert_run(change_tree *t, change_node *container, path_step step,
                               size_t count) {
    for (size_t i = 0; container != NULL && i < count; i++, step.index++)
        if (fill_position(t, container, &step, NULL) == NULL)
            return STATE_ERR_NOMEM;
    return STATE_OK;
}

static state_status remove_run(change_tree *t, change_node *container, path_step step,
                               size_t count) {
    for (size_t i = 0; container != NULL && i < count; i++) {
        change_node *c = child_at(t, container, &step, true);
        if (c == NULL)
            return STATE_ERR_NOMEM;
        vacate(c);
    }
    return STATE_OK;
}

static state_status replay_lift(replayer *r, change_node *container, const path_step *step,
                                uint32_t ticket) {
    const path_step name = step_to_item(ticket);
    marker_gap gap;
    lifted_value *v = (lifted_value *)marker_find(&r->lifted, &name, &gap);
    if (v == NULL) {
        if ((v = arena_alloc(&r->tree->memory, sizeof *v)) == NULL)
            return STATE_ERR_NOMEM;
        marker_add(&r->lifted, &gap, &v->marker, &name, false);
    }
    v->home = NULL;
    if (container == NULL)
        return STATE_OK;
    change_node *c = child_at(r->tree, container, step, true);
    if (c == NULL)
        return STATE_ERR_NOMEM;
    if ((v->home = vacate(c)) != NULL)
        v->home->lifted = true;
    return STATE_OK;
}

static state_status replay_lay(replayer *r, change_node *container, const path_step *step,
                               uint32_t ticket) {
    const path_step name = step_to_item(ticket);
    lifted_value *v = (lifted_value *)marker_find(&r->lifted, &name, &(marker_gap){0});
    change_node *home = v != NULL ? v->home : NULL;
    if (v != NULL)
        v->home = NULL;
    return container == NULL || fill_position(r->tree, container, step, home) != NULL
               ? STATE_OK
               : STATE_ERR_NOMEM;
}

/* One item of an array that is reordered, by its old index. */
typedef struct {
    change_node *home;
    uint32_t previous; /* the item before it in the longest run that it ends */
    uint32_t run_end;  /* of the best run so far whose length is this entry's number plus 1 */
    bool stays, sorted;
} reordered_item;

/* Marks a longest run of items that keep their order, so that as few as possible move. */
static void mark_longest_run(const uint64_t *order, size_t count, reordered_item *items) {
    size_t longest = 0;
    for (size_t i = 0; i < count; i++) {
        size_t low = 0;
        for (size_t high = longest; low < high;) {
            const size_t middle = low + (high - low) / 2;
            if (items[middle].run_end < order[i])
                low = middle + 1;
            else
                high = middle;
        }
        items[order[i]].previous = low > 0 ? items[low - 1].run_end : 0;
        items[low].run_end = (uint32_t)order[i];
        longest = MAX(longest, low + 1);
    }
    for (uint32_t old = items[longest - 1].run_end; longest-- > 0; old = items[old].previous)
        items[old].stays = true;
}

static state_status move_the_others(change_tree *t, change_node *array, const uint64_t *order,
                                    size_t count, reordered_item *items) {
    for (size_t old = 0, gone = 0; old < count; old++) {
        if (items[old].stays)
            continue;
        const path_step step = step_to_item(old - gone++);
        change_node *c = child_at(t, array, &step, true);
        if (c == NULL)
            return STATE_ERR_NOMEM;
        items[old].sorted = c->source == c || c->sorted;
        items[old].home = vacate(c);
    }
    for (size_t i = 0; i < count; i++) {
        const reordered_item *item = &items[order[i]];
        const path_step step = step_to_item(i);
        if (item->stays)
            continue;
        change_node *c = fill_position(t, array, &step, item->home);
        if (c == NULL)
            return STATE_ERR_NOMEM;
        c->sorted = item->sorted;
    }
    return STATE_OK;
}

static state_status replay_reorder(change_tree *t, change_node *array, const edit_op *op) {
    if (array == NULL || op->argument < 2)
        return STATE_OK;
    VECTOR(reordered_item) items = {0};
    if (!VECTOR_RESERVE(&items, op->argument))
        return STATE_ERR_NOMEM;
    memset(items.items, 0, op->argument * sizeof *items.items);
    array->reordered = true;
    mark_longest_run(op_order(op), op->argument, items.items);
    const state_status status = move_the_others(t, array, op_order(op), op->argument, items.items);
    VECTOR_FREE(&items);
    return status;
}

/* The home of the value at a place, if the edits inside that value are of interest, or NULL. */
static change_node *open_home(const change_node *c) {
    return c->source != NULL && !c->source->replaced ? c->source : NULL;
}

static NOINLINE state_status replay_in(replayer *r, change_node *container, const path_step *step,
                                       const edit_op *op) {
    switch (op->kind) {
    case OP_INSERT:
        return insert_run(r->tree, container, *step, op->argument);
    case OP_REMOVE:
        return remove_run(r->tree, container, *step, op->argument);
    case OP_LIFT:
        return replay_lift(r, container, step, op->argument);
    default:
        return replay_lay(r, container, step, op->argument);
    }
}

static state_status replay_one(replayer *r, edit_op op) {
    const bool names_value = op.kind == OP_SET || op.kind == OP_REORDER;
    change_node *home = open_home(r->tree->root);
    while (op.path < op.path_end) {
        const path_step step = op_next_step(&op);
        if (!names_value && op.path == op.path_end)
            return replay_in(r, home, &step, &op);
        if (home == NULL)
            continue;
        const change_node *c = child_at(r->tree, home, &step, true);
        if (c == NULL)
            return STATE_ERR_NOMEM;
        home = open_home(c);
    }
    if (op.kind == OP_REORDER)
        return replay_reorder(r->tree, home, &op);
    if (home != NULL)
        home->replaced = true;
    return STATE_OK;
}

state_status changes_replay(change_tree *t) {
    replayer r = {.tree = t};
    const uint64_t *next = t->record->words.items;
    for (size_t left = t->record->words.count; left > 0;) {
        const edit_op op = op_at(next);
        TRY(replay_one(&r, op));
        left -= (size_t)(op.end - next);
        next = op.end;
    }
    return STATE_OK;
}
