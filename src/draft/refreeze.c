#include "draft/refreeze.h"

#include "base/error.h"
#include "draft/reconcile.h"
#include "value/array.h"
#include "value/equal.h"
#include "value/object.h"

enum {
    LINED_UP = 1 << 0,  /* the twin is the node's origin, and has the old values slot for slot */
    SHIFTED = 1 << 1,   /* it is part of an array whose items may have changed places */
    IN_SHIFTED = 1 << 2 /* it is the root of an item of such an array */
};

static state_status push_container(refreezer *r, const ledger *l, slot *place, const slot *old,
                                   node *against, unsigned flags) {
    const node *n = place->as.node;
    const bool reshaped = (n->flags & NODE_RESHAPED) != 0;
    if (!reshaped && against != NULL && against == ledger_origin(l, n))
        flags |= LINED_UP;
    if (reshaped && slot_tag(*place) == TAG_ARRAY)
        flags |= SHIFTED;
    const refreeze_frame frame = {place,    against, reshaped ? NULL : against, old, 0,
                                  n->marks, flags};
    return VECTOR_PUSH(&r->frames, frame) ? STATE_OK : STATE_ERR_NOMEM;
}

static state_status push_chunk(refreezer *r, const refreeze_frame *parent, unsigned i) {
    node *branch = parent->place->as.node;
    slot *place = &branch->slots[i];
    if (!slot_is_node(*place) || node_is_frozen(place->as.node))
        return STATE_OK;

    refreeze_frame frame = {.place = place, .pending = place->as.node->marks};
    if (branch->kind == NODE_BRANCH || i == TABLE_MEMBERS) {
        const node *twin = parent->twin;
        frame.against = parent->against;
        frame.twin = twin != NULL && twin->kind == branch->kind && i < twin->count
                         ? twin->slots[i].as.node
                         : NULL;
        frame.start = parent->start + (size_t)child_start(branch, i);
        frame.flags = parent->flags & (LINED_UP | SHIFTED);
    }
    return VECTOR_PUSH(&r->frames, frame) ? STATE_OK : STATE_ERR_NOMEM;
}

/* Puts an older node with the same content in the place of another. */
static state_status give_back(ledger *l, slot *place, node *older) {
    slot same = *place;
    same.as.node = older;
    return ledger_replace(l, place, slot_retain(same));
}

/* For a frozen container. One that is loose and unequal is opened, and its frame pushed. */
static state_status reconcile(refreezer *r, ledger *l, slot *place, const slot *old,
                              unsigned flags) {
    const bool loose = slot_is_loose(*place);
    slot_set_aux(place, 0);
    if (old == NULL || slot_tag(*old) != slot_tag(*place) || old->as.node == place->as.node)
        return STATE_OK;
    if (slots_equal(old, place))
        return give_back(l, place, old->as.node);

    /* After a shift the old item at this index is a stranger: not worth the identity of a node. */
    if (!loose || ((flags & IN_SHIFTED) != 0 && !counted_is_sole(place->as.counted)))
        return STATE_OK;
    TRY(mark_reusable_parts(l, place, old->as.node));
    return node_is_frozen(place->as.node) ? STATE_OK
                                          : push_container(r, l, place, NULL, old->as.node, 0);
}

static state_status visit_value(refreezer *r, ledger *l, slot *place, const slot *old,
                                unsigned flags) {
    if (!slot_is_node(*place)) {
        if (old == NULL || slot_identical(*old, *place) || !slots_equal(old, place))
            return STATE_OK;
        return ledger_replace(l, place, slot_retain(*old));
    }
    if (node_is_frozen(place->as.node))
        return reconcile(r, l, place, old, flags);

    /* A loose container is frozen first, and then reconciled as a whole. */
    node *against = NULL;
    if (!slot_is_loose(*place) && (flags & IN_SHIFTED) != 0)
        against = ledger_origin(l, place->as.node);
    else if (!slot_is_loose(*place) && old != NULL && slot_tag(*old) == slot_tag(*place))
        against = old->as.node;
    return push_container(r, l, place, old, against, flags);
}

static const slot *old_value(const refreeze_frame *f, const node *leaf, unsigned i) {
    if (LIKELY((f->flags & LINED_UP) != 0))
        return &f->twin->slots[i];
    return f->against != NULL ? counterpart(f->against, f->twin, leaf, f->start, i) : NULL;
}

static bool is_as_origin(const node *n, const node *origin) {
    if (origin == NULL || (n->flags & NODE_RESHAPED) != 0)
        return false;
    for (unsigned marks = n->marks; marks != 0; marks &= marks - 1) {
        const int i = __builtin_ctz(marks);
        if (!slot_identical(n->slots[i], origin->slots[i]))
            return false;
    }
    return true;
}

static bool is_as_twin(const node *n, const node *twin) {
    return twin != NULL && twin->kind == n->kind && twin->count == n->count &&
           memcmp(twin->slots, n->slots, n->count * sizeof(slot)) == 0 &&
           (n->kind != NODE_MEMBERS || shapes_equal(twin->shape, n->shape));
}

static size_t count_reused(const node *n, const node *twin) {
    size_t count = 0;
    for (unsigned i = 0; i < n->count; i++)
        count += slot_is_node(n->slots[i]);
    for (unsigned marks = n->marks; marks != 0; marks &= marks - 1) {
        const unsigned i = (unsigned)__builtin_ctz(marks);
        count -= slot_is_node(n->slots[i]) &&
                 (twin == NULL || i >= twin->count || !slot_identical(twin->slots[i], n->slots[i]));
    }
    return count;
}

static void freeze_node(refreezer *r, ledger *l, node *n, const node *twin) {
    r->cloned++;
    r->reused += count_reused(n, twin);
    for (unsigned marks = n->marks; marks != 0; marks &= marks - 1)
        node_cover(n, (unsigned)__builtin_ctz(marks));

    /* A height that is too great costs nothing, but a stale flag would slow later searches. */
    if (UNLIKELY((n->flags & HOLDS_ANY) != 0))
        node_summarize(n);
    if (n->entry != NO_ORIGIN)
        l->debts.items[n->entry].frozen_clone = n;
    n->flags = (n->flags & HOLDS_ANY) | NODE_FROZEN;
}

/* Ends a node whose slots are all frozen. The frame has left the stack. */
static state_status close_node(refreezer *r, ledger *l, const refreeze_frame *f) {
    node *n = f->place->as.node;
    node *origin = ledger_origin(l, n);
    const bool reshaped = (n->flags & NODE_RESHAPED) != 0;
    const bool is_root = slot_tag(*f->place) != TAG_CHUNK;

    if (f->twin != origin && is_as_twin(n, f->twin))
        TRY(give_back(l, f->place, f->twin));
    else if (is_as_origin(n, origin))
        TRY(give_back(l, f->place, origin));
    else
        freeze_node(r, l, n, f->twin);
    if (!is_root)
        return STATE_OK;

    /* What was compared slot for slot with the old value need not be compared again. */
    const bool from_old = f->old != NULL && slot_is_node(*f->old) && f->old->as.node == origin;
    if (from_old && (f->flags & LINED_UP) != 0)
        return STATE_OK;
    if (reshaped && !from_old && origin != NULL && containers_equal(origin, n))
        TRY(give_back(l, f->place, origin));
    return reconcile(r, l, f->place, f->old, f->flags);
}

state_status refreeze(refreezer *r, ledger *l, slot *place, const slot *old) {
    r->frames.count = 0;
    TRY(visit_value(r, l, place, old, 0));
    while (r->frames.count > 0) {
        refreeze_frame *f = &r->frames.items[r->frames.count - 1];
        if (f->pending == 0) {
            const refreeze_frame done = *f;
            r->frames.count--;
            TRY(close_node(r, l, &done));
            continue;
        }
        node *n = f->place->as.node;
        const unsigned i = (unsigned)__builtin_ctz(f->pending);
        f->pending &= f->pending - 1;
        if (node_is_leaf(n))
            TRY(visit_value(r, l, &n->slots[i], old_value(f, n, i),
                            (f->flags & SHIFTED) != 0 ? IN_SHIFTED : 0));
        else
            TRY(push_chunk(r, f, i));
    }
    return STATE_OK;
}
