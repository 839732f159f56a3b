/*
 * Undoing or redoing actions in a state that others have changed since.
 *
 * Each action finds its subject through the anchors, checks that nobody else has changed it, and
 * writes through the draft. The anchors are kept up after every write, so the next path is right.
 * Values are set first, while everything is in its place. Then what has to go is removed, what has
 * to move is lifted and laid down, and what has to come is inserted: one may take another's key.
 * Last, each object that has gained members gets its keys in order, in one copy.
 */
#include "base/error.h"
#include "draft/edit.h"
#include "undo/order.h"
#include "value/equal.h"
#include "value/object.h"

#include <stdlib.h>

typedef struct {
    const action *action;
    uint32_t depth; /* of its subject, before any is lifted */
    cargo cargo;
} pending_move;

/* A member that has been added at the end of its object. */
typedef struct {
    anchor *anchor;
    const node *earlier; /* the object in which it had its place */
    size_t number;
} added_member;

typedef anchor *anchor_ref;
typedef const action *action_ref;

typedef struct {
    anchor_tree *tree;
    const ignore_list *ignored;
    action_end to;
    state_draft root;
    VECTOR(action_ref) due;
    VECTOR(pending_move) moves;
    VECTOR(added_member) added;

    /* What point_at() found. */
    VECTOR(anchor_ref) lineage;
    buffer pointer;
    ignore_match match;
    bool reached; /* all containers on the way are there. If not, the pointer ends at the first */
} performer;

static bool is_inside_present(const anchor *a) {
    const identity *owner = a->container->owner;
    return owner->interior == a->container && identity_is_placed(owner);
}

/* Finds where an anchor is, or the root for NULL. */
static state_status point_at(performer *p, anchor *target) {
    p->lineage.count = 0;
    for (anchor *a = target; a != NULL; a = a->container->owner->anchor)
        if (!VECTOR_PUSH(&p->lineage, a))
            return STATE_ERR_NOMEM;
    buffer_truncate(&p->pointer, 0);
    p->match = ignore_at_root(p->ignored);
    p->reached = true;
    while (p->lineage.count > 0) {
        anchor *a = p->lineage.items[--p->lineage.count];
        if (!(p->reached = is_inside_present(a)))
            break;
        const path_step step = anchor_step(a);
        p->match = ignore_below(p->ignored, p->match, &step);
        TRY(pointer_append_step(&p->pointer, &step));
    }
    return STATE_OK;
}

static state_status find_subject(performer *p, const action *a, bool *present) {
    TRY(point_at(p, a->subject->anchor));
    *present = p->reached && identity_is_placed(a->subject);
    return STATE_OK;
}

static address address_here(const performer *p) {
    return address_of_pointer(buffer_span(&p->pointer));
}

static state_status fail_changed_since(const performer *p) {
    return FAIL(STATE_ERR_CONFLICT, "%s has been changed since",
                p->pointer.count > 0 ? quote(buffer_span(&p->pointer)).bytes : "the root");
}

static state_status read_here(const performer *p, slot *out) {
    const address here = address_here(p);
    state_value v;
    TRY(draft_get(p->root, &here, &v));
    *out = slot_of(v);
    return STATE_OK;
}

static bool agrees(const performer *p, const slot *a, const slot *b) {
    return equal_but_for_ignored(p->ignored, p->match, a, b) &&
           (slot_tag(*a) == TAG_MISSING) == (slot_tag(*b) == TAG_MISSING);
}

/* The interior that was set aside with the value, unless that has been changed in the meantime. */
static interior *interior_to_restore(const performer *p, const situation *wanted, interior *in) {
    const bool is_unused = in != NULL && slot_tag(in->value) != TAG_MISSING;
    return is_unused && agrees(p, &in->value, &wanted->value) ? in : NULL;
}

/*
 * A container comes back as it left, with its very nodes and with what is ignored in it. One that
 * had no interior at the time of the step may have gained one between an undo and a redo.
 */
static state_status perform_write(performer *p, const action *a, put_mode mode, slot old) {
    const situation *wanted = &a->ends[p->to];
    interior *in = interior_to_restore(
        p, wanted, wanted->interior != NULL ? wanted->interior : a->subject->former);
    const address here = address_here(p);
    TRY(draft_put(p->root, &here, mode,
                  drafted_value_of(in != NULL ? &in->value : &wanted->value)));
    return identity_change_interior(p->tree, a->subject, old, in);
}

/* For a subject that is there. If somebody else has done the same already, that counts. */
static state_status overwrite_subject(performer *p, const action *a) {
    const situation *wanted = &a->ends[p->to];
    slot now;
    TRY(read_here(p, &now));
    if (agrees(p, &now, &a->ends[!p->to].value))
        return perform_write(p, a, PUT_REPLACE, now);
    if (!agrees(p, &now, &wanted->value))
        return fail_changed_since(p);
    interior *in = interior_to_restore(p, wanted, wanted->interior);
    return in != NULL && slots_equal(&in->value, &now)
               ? identity_change_interior(p->tree, a->subject, now, in)
               : STATE_OK;
}

static state_status perform_set(performer *p, const action *a) {
    bool present;
    TRY(find_subject(p, a, &present));
    return present ? overwrite_subject(p, a) : fail_changed_since(p);
}

static state_status perform_sort(performer *p, const action *a) {
    bool present;
    TRY(find_subject(p, a, &present));
    if (present && a->subject->order != a->ends[!p->to].order)
        return fail_changed_since(p);
    return identity_set_order(p->tree, a->subject, a->ends[p->to].order);
}

static state_status perform_removal(performer *p, const action *a) {
    bool present;
    slot now;
    TRY(find_subject(p, a, &present));
    if (!present)
        return STATE_OK;
    TRY(read_here(p, &now));
    if (!agrees(p, &now, &a->ends[!p->to].value))
        return fail_changed_since(p);
    const address here = address_here(p);
    TRY(draft_remove(p->root, &here));
    TRY(identity_change_interior(p->tree, a->subject, now, NULL));
    return identity_leave(p->tree, a->subject);
}

static state_status settle_in(performer *p, const action *a, anchor *at) {
    TRY(identity_enter(p->tree, a->subject, at));
    const node *earlier = a->ends[p->to].object;
    const path_step step = anchor_step(at);
    if (earlier == NULL || !step_is_key(&step) || object_find(earlier, &step.key, NULL) == NULL)
        return STATE_OK;
    return VECTOR_PUSH(&p->added, (added_member){at, earlier, p->added.count}) ? STATE_OK
                                                                               : STATE_ERR_NOMEM;
}

static state_status perform_insertion(performer *p, const action *a) {
    anchor *at = a->subject->anchor;
    bool present;
    TRY(find_subject(p, a, &present));
    if (present)
        return overwrite_subject(p, a);
    if (!p->reached || !at->marker.vacant)
        return fail_changed_since(p);
    TRY(perform_write(p, a, PUT_ADD, slot_missing()));
    return settle_in(p, a, at);
}

/* Whether an item is next to a gap, so that moving it there would change nothing. */
static bool is_beside(anchor *item, anchor *gap) {
    if (item->container != gap->container || item->marker.key.bytes != NULL)
        return item == gap;
    return anchor_step(gap).index - anchor_step(item).index <= 1;
}

/*
 * A move that somebody else made on purpose stands: it is a conflict, unless this one is only part
 * of a sort. One that was only part of their sort does not count, and the way back then leads
 * there.
 */
static state_status plan_move(performer *p, action *a) {
    bool present;
    TRY(find_subject(p, a, &present));
    if (!present)
        return STATE_OK;
    anchor *at = a->subject->anchor;
    anchor **expected = &a->ends[!p->to].anchor;
    if (at != *expected && at->sorted && at->container == (*expected)->container)
        TRY(anchor_redirect(p->tree, expected, at));
    if (at != *expected && !is_beside(at, a->ends[p->to].anchor))
        return a->sorted ? STATE_OK : fail_changed_since(p);
    return VECTOR_PUSH(&p->moves, (pending_move){.action = a, .depth = p->match.depth})
               ? STATE_OK
               : STATE_ERR_NOMEM;
}

static int deepest_first(const void *left, const void *right) {
    const pending_move *a = left, *b = right;
    if (a->depth != b->depth)
        return a->depth < b->depth ? 1 : -1;
    return (a->action < b->action) - (a->action > b->action);
}

static state_status lift_all(performer *p) {
    if (p->moves.count > 1)
        qsort(p->moves.items, p->moves.count, sizeof *p->moves.items, deepest_first);
    for (size_t i = 0; i < p->moves.count; i++) {
        pending_move *m = &p->moves.items[i];
        TRY(point_at(p, m->action->subject->anchor));
        const address here = address_here(p);
        TRY(draft_lift(p->root, &here, &m->cargo));
        TRY(identity_leave(p->tree, m->action->subject));
    }
    return STATE_OK;
}

/* A value that belongs inside another that is still lifted waits for the next round. */
static state_status lay_all(performer *p) {
    while (p->moves.count > 0) {
        size_t waiting = 0;
        for (size_t i = 0; i < p->moves.count; i++) {
            const pending_move m = p->moves.items[i];
            anchor *at = m.action->ends[p->to].anchor;
            TRY(point_at(p, at));
            if (!p->reached) {
                p->moves.items[waiting++] = m;
                continue;
            }
            if (!at->marker.vacant)
                return fail_changed_since(p);
            const address here = address_here(p);
            TRY(draft_lay(p->root, &here, &m.cargo));
            TRY(settle_in(p, m.action, at));
        }
        if (waiting == p->moves.count)
            return fail_changed_since(p);
        p->moves.count = waiting;
    }
    return STATE_OK;
}

static int by_object(const void *left, const void *right) {
    const added_member *a = left, *b = right;
    if (a->anchor->container != b->anchor->container)
        return (uintptr_t)a->anchor->container < (uintptr_t)b->anchor->container ? -1 : 1;
    return (a->number > b->number) - (a->number < b->number);
}

static state_status order_objects(performer *p) {
    if (p->added.count > 1)
        qsort(p->added.items, p->added.count, sizeof *p->added.items, by_object);
    const interior *object = NULL;
    for (size_t i = 0; i < p->added.count; i++) {
        const added_member *m = &p->added.items[i];
        if (m->anchor->container == object)
            continue;
        object = m->anchor->container;
        TRY(point_at(p, object->owner->anchor));
        const address here = address_here(p);
        TRY(restore_key_order(p->root, &here, anchor_step(m->anchor).key, m->earlier, p->to));
    }
    return STATE_OK;
}

/*
 * Performs the actions that lack a value at one end. Somebody may have moved one's value into
 * another's, so one that conflicts is tried again for as long as others succeed.
 */
static state_status perform_in_rounds(performer *p, const action *first, const action *end,
                                      action_end lacking,
                                      state_status (*perform)(performer *p, const action *a)) {
    for (const action *a = first; a < end; a++)
        if (action_lacks_value(a, lacking) && !VECTOR_PUSH(&p->due, a))
            return STATE_ERR_NOMEM;
    while (p->due.count > 0) {
        size_t waiting = 0;
        for (size_t i = 0; i < p->due.count; i++) {
            const state_status status = perform(p, p->due.items[i]);
            if (status == STATE_ERR_CONFLICT)
                p->due.items[waiting++] = p->due.items[i];
            else
                TRY(status);
        }
        if (waiting == p->due.count)
            return STATE_ERR_CONFLICT;
        p->due.count = waiting;
    }
    return STATE_OK;
}

static state_status perform_all(performer *p, action *first, const action *end) {
    for (const action *a = first; a < end; a++) {
        if (a->kind == ACTION_SORT)
            TRY(perform_sort(p, a));
        else if (a->kind == ACTION_SET && !action_lacks_value(a, END_BEFORE) &&
                 !action_lacks_value(a, END_AFTER))
            TRY(perform_set(p, a));
    }
    TRY(perform_in_rounds(p, first, end, p->to, perform_removal));
    for (action *a = first; a < end; a++)
        if (a->kind == ACTION_MOVE)
            TRY(plan_move(p, a));
    TRY(lift_all(p));
    TRY(lay_all(p));
    TRY(perform_in_rounds(p, first, end, !p->to, perform_insertion));
    return order_objects(p);
}

state_status actions_perform(anchor_tree *t, const ignore_list *ignored, action_list *actions,
                             action_end to, state_draft root) {
    if (actions->count == 0)
        return STATE_OK;
    performer p = {.tree = t, .ignored = ignored, .to = to, .root = root};
    const state_status status = perform_all(&p, actions->items, actions->items + actions->count);
    VECTOR_FREE(&p.due);
    VECTOR_FREE(&p.moves);
    VECTOR_FREE(&p.added);
    VECTOR_FREE(&p.lineage);
    VECTOR_FREE(&p.pointer);
    return status;
}
