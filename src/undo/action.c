/*
 * Following a commit. First each place in its tree of changes gets an anchor, while the anchors
 * still describe the state before. Then the actions are listed, and last they move the anchors.
 */
#include "undo/action.h"

#include "base/error.h"
#include "value/equal.h"

/* What is known of one place of the tree of changes, under its number. */
typedef struct {
    anchor *anchor;
    identity *was;              /* if something was there */
    ignore_match before, after; /* they differ in the index */
} anchored_place;

typedef struct {
    anchor_tree *tree;
    const ignore_list *ignored;
    bool is_step;
    VECTOR(anchored_place) places;
    action_list *actions;
} follower;

static anchored_place *place_for(const follower *f, const change_node *c) {
    return &f->places.items[c->number];
}

static state_status anchor_children(follower *f, const change_node *home) {
    interior *container = interior_of(f->tree, place_for(f, home)->was);
    if (container == NULL || !VECTOR_RESERVE(&f->places, home->child_count))
        return STATE_ERR_NOMEM;
    const ignore_match above = place_for(f, home->target)->after;
    for (change_node *c = home->children; c != NULL; c = c->next) {
        const path_step before = change_step(c, c->before_index);
        const path_step after = change_step(c, c->after_index);
        anchor *a = c->existed || step_is_key(&before)
                        ? anchor_at(f->tree, container, &before, c->existed)
                        : anchor_before(f->tree, container, before.index, c->sorted);
        identity *was = a != NULL && c->existed ? anchor_occupant(f->tree, a) : NULL;
        if (a == NULL || (c->existed && was == NULL))
            return STATE_ERR_NOMEM;
        c->number = (uint32_t)f->places.count;
        f->places.items[f->places.count++] =
            (anchored_place){a, was, ignore_below(f->ignored, above, &before),
                             ignore_below(f->ignored, above, &after)};
    }
    return STATE_OK;
}

static state_status add_action(follower *f, action a) {
    if (!VECTOR_PUSH(f->actions, a))
        return STATE_ERR_NOMEM;
    identity_retain(a.subject);
    for (action_end end = END_BEFORE; end <= END_AFTER; end++) {
        interior_retain(a.ends[end].interior);
        anchor_retain(a.ends[end].anchor);
    }
    return STATE_OK;
}

/* The object in which a place was, or is, or else NULL. */
static const node *object_around(const change_node *c, action_end end) {
    if (c->marker.key.bytes == NULL)
        return NULL;
    return (end == END_BEFORE ? c->parent->before : c->parent->target->after)->as.node;
}

/*
 * A step's new container gets an interior at once, since later steps will hang their anchors there
 * and a redo must bring those back. A commit from outside may put back what it took away.
 */
static state_status interior_for(follower *f, identity *id, const slot *value, interior **out) {
    *out = NULL;
    if (!slot_is_node(*value))
        return STATE_OK;
    if (f->is_step)
        return (*out = interior_new(f->tree, id)) != NULL ? STATE_OK : STATE_ERR_NOMEM;
    if (id->former != NULL && slots_equal(&id->former->value, value))
        *out = id->former;
    return STATE_OK;
}

/* `from` is NULL for an insertion, and `to` for a removal. */
static state_status add_set(follower *f, identity *id, const change_node *from,
                            const change_node *to) {
    action a = {.kind = ACTION_SET, .subject = id};
    a.ignored = to != NULL ? place_for(f, to)->after.ignored : place_for(f, from)->before.ignored;
    if (from != NULL)
        a.ends[END_BEFORE] = (situation){.value = *from->before,
                                         .object = object_around(from, END_BEFORE),
                                         .interior = id->interior};
    if (to != NULL) {
        a.ends[END_AFTER] =
            (situation){.value = *to->after, .object = object_around(to, END_AFTER)};
        TRY(interior_for(f, id, to->after, &a.ends[END_AFTER].interior));
    }
    return add_action(f, a);
}

/* A key that comes back keeps its identity, so that steps can go on where its value agrees. */
static state_status add_insertion(follower *f, const change_node *c) {
    anchor *a = place_for(f, c)->anchor;
    identity *id = !c->existed && a->occupant != NULL ? a->occupant : identity_new(f->tree, a);
    return id != NULL ? add_set(f, id, NULL, c) : STATE_ERR_NOMEM;
}

/* For a value that is there before and after. */
static state_status list_own_actions(follower *f, const change_node *home) {
    const change_node *target = home->target;
    const anchored_place *from = place_for(f, home), *to = place_for(f, target);
    if (target != home || home->readded)
        TRY(add_action(
            f, (action){ACTION_MOVE,
                        target->sorted,
                        from->before.ignored && to->after.ignored,
                        from->was,
                        {{.object = object_around(home, END_BEFORE), .anchor = from->anchor},
                         {.object = object_around(target, END_AFTER), .anchor = to->anchor}}}));
    if (home->replaced && !home->compared)
        return slots_equal(home->before, target->after) ? STATE_OK
                                                        : add_set(f, from->was, home, target);
    if (!home->reordered)
        return STATE_OK;
    return add_action(f, (action){ACTION_SORT,
                                  false,
                                  to->after.ignored,
                                  from->was,
                                  {{.order = from->was->order}, {.order = ++f->tree->orders}}});
}

static state_status list_actions(follower *f, const change_node *home) {
    TRY(list_own_actions(f, home));
    for (const change_node *c = home->children; c != NULL; c = c->next) {
        if (c->existed && c->target == NULL)
            TRY(add_set(f, place_for(f, c)->was, c, NULL));
        if (c->after != NULL && c->source == NULL)
            TRY(add_insertion(f, c));
    }
    return STATE_OK;
}

/* All leave before any enters, since one may take another's key. */
static state_status move_anchors(anchor_tree *t, const action_list *actions, action_end to) {
    for (size_t i = 0; i < actions->count; i++) {
        const action *a = &actions->items[i];
        if (a->kind == ACTION_MOVE || action_lacks_value(a, to))
            TRY(identity_leave(t, a->subject));
    }
    for (size_t i = 0; i < actions->count; i++) {
        const action *a = &actions->items[i];
        identity *id = a->subject;
        if (a->kind == ACTION_MOVE)
            TRY(identity_enter(t, id, a->ends[to].anchor));
        else if (a->kind == ACTION_SORT)
            TRY(identity_set_order(t, id, a->ends[to].order));
        else
            TRY(identity_change_interior(t, id, a->ends[!to].value, a->ends[to].interior));
        if (action_lacks_value(a, !to))
            TRY(identity_enter(t, id, id->anchor));
    }
    return STATE_OK;
}

static state_status follow_changes(follower *f, change_tree *changes) {
    TRY(changes_build_deep(changes));
    const ignore_match top = ignore_at_root(f->ignored);
    changes->root->number = 0;
    if (!VECTOR_PUSH(&f->places, (anchored_place){NULL, &f->tree->root, top, top}))
        return STATE_ERR_NOMEM;
    for (const change_node *home = changes->root; home != NULL; home = home->next_home)
        if (home->children != NULL)
            TRY(anchor_children(f, home));
    for (const change_node *home = changes->root; home != NULL; home = home->next_home)
        TRY(list_actions(f, home));
    return move_anchors(f->tree, f->actions, END_AFTER);
}

static void action_release(const action *a) {
    for (action_end end = END_BEFORE; end <= END_AFTER; end++) {
        interior_release(a->ends[end].interior);
        anchor_release(a->ends[end].anchor);
    }
    identity_release(a->subject);
}

void actions_free(action_list *actions) {
    action_list ended = *actions;
    *actions = (action_list){0};
    for (size_t i = 0; i < ended.count; i++)
        action_release(&ended.items[i]);
    VECTOR_FREE(&ended);
}

state_status anchors_follow(anchor_tree *t, change_tree *changes) {
    action_list actions = {0};
    follower f = {.tree = t, .ignored = &(const ignore_list){0}, .actions = &actions};
    const state_status status = follow_changes(&f, changes);
    VECTOR_FREE(&f.places);
    actions_free(&actions);
    return status;
}

/* Such a commit would not have been made but for what is ignored. */
static bool only_order_keys(const action_list *actions) {
    for (size_t i = 0; i < actions->count; i++) {
        const action *a = &actions->items[i];
        if (a->kind != ACTION_MOVE || a->ends[END_BEFORE].anchor != a->ends[END_AFTER].anchor)
            return false;
    }
    return true;
}

state_status anchors_follow_step(anchor_tree *t, change_tree *changes, const ignore_list *ignored,
                                 action_list *out) {
    follower f = {.tree = t, .ignored = ignored, .is_step = true, .actions = out};
    const state_status status = follow_changes(&f, changes);
    VECTOR_FREE(&f.places);
    size_t kept = 0;
    for (size_t i = 0; i < out->count; i++) {
        if (out->items[i].ignored)
            action_release(&out->items[i]);
        else
            out->items[kept++] = out->items[i];
    }
    out->count = kept;
    if (ignored->count > 0 && only_order_keys(out))
        actions_free(out);
    return status;
}

state_status anchors_rewind(anchor_tree *t, const action_list *actions) {
    return move_anchors(t, actions, END_BEFORE);
}

static bool sets_scalar(const action *a) {
    return a->kind == ACTION_SET && !action_lacks_value(a, END_BEFORE) &&
           !action_lacks_value(a, END_AFTER) && !slot_is_node(a->ends[END_BEFORE].value) &&
           !slot_is_node(a->ends[END_AFTER].value);
}

bool actions_absorb(action_list *actions, const action_list *next) {
    if (actions->count != next->count)
        return false;
    for (size_t i = 0; i < next->count; i++) {
        const action *a = &actions->items[i], *b = &next->items[i];
        if (!sets_scalar(a) || !sets_scalar(b) || a->subject != b->subject ||
            !slots_equal(&a->ends[END_AFTER].value, &b->ends[END_BEFORE].value))
            return false;
    }
    for (size_t i = 0; i < next->count; i++)
        actions->items[i].ends[END_AFTER] = next->items[i].ends[END_AFTER];
    return true;
}

bool actions_are_idle(const action_list *actions) {
    for (size_t i = 0; i < actions->count; i++) {
        const action *a = &actions->items[i];
        if (!sets_scalar(a) || !slots_equal(&a->ends[END_BEFORE].value, &a->ends[END_AFTER].value))
            return false;
    }
    return true;
}
