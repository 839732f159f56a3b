#include "draft/refreeze.h"

#include "base/error.h"
#include "draft/reconcile.h"
#include "value/array.h"
#include "value/equal.h"
#include "value/object.h"

enum {
    LINED_UP = 1 << 0,   /* the twin is the node's origin, and has the old values slot for slot */
    SHIFTED = 1 << 1,    /* it is part of an array whose items may have changed places */
    IN_SHIFTED = 1 << 2, /* it is the root of an item of such an array */
    DIFFERS = 1 << 3     /* a value below it has been found to differ from that in `against` */
};

/* Starts a frame for the open node at *place. NULL if there is no memory. */
static ALWAYS_INLINE refreeze_frame *push(refreezer *r, slot *place, unsigned flags) {
    if (!VECTOR_RESERVE(&r->frames, 1))
        return NULL;
    refreeze_frame *f = &r->frames.items[r->frames.count++];
    *f = (refreeze_frame){.place = place, .pending = place->as.node->marks, .flags = flags};
    return f;
}

static ALWAYS_INLINE state_status push_container(refreezer *r, const ledger *l, slot *place,
                                                 const slot *old, node *against, unsigned flags) {
    const node *n = place->as.node;
    const bool reshaped = (n->flags & NODE_RESHAPED) != 0;
    const bool from_against = against != NULL && against == ledger_origin(l, n);
    if (!reshaped && from_against)
        flags |= LINED_UP;
    if (reshaped && slot_tag(*place) == TAG_ARRAY &&
        (!from_against || l->entries.items[n->entry].shifted))
        flags |= SHIFTED;
    refreeze_frame *f = push(r, place, flags);
    if (f == NULL)
        return STATE_ERR_NOMEM;
    f->against = against;
    f->twin = reshaped ? NULL : against;
    f->old = old;
    return STATE_OK;
}

static state_status push_chunk(refreezer *r, node *branch, unsigned i) {
    slot *place = &branch->slots[i];
    if (!slot_is_node(*place) || node_is_frozen(place->as.node))
        return STATE_OK;
    refreeze_frame *f = push(r, place, 0);
    if (f == NULL)
        return STATE_ERR_NOMEM;
    if (branch->kind == NODE_BRANCH || i == TABLE_MEMBERS) {
        const refreeze_frame *parent = f - 1;
        const node *twin = parent->twin;
        f->against = parent->against;
        if (twin != NULL && twin->kind == branch->kind && i < twin->count)
            f->twin = twin->slots[i].as.node;
        f->start = parent->start + (size_t)child_start(branch, i);
        f->flags = parent->flags & (LINED_UP | SHIFTED);
    }
    return STATE_OK;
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

    /* Opening a shared part in each of its places would unshare it, in a value that may be vast. */
    if (repetition_at(&r->loose, value_of(old), value_of(place), 0))
        return STATE_OK;
    (void)repetition_count(&r->loose, false, FANOUT);
    TRY(mark_reusable_parts(l, place, old->as.node));
    return node_is_frozen(place->as.node) ? STATE_OK
                                          : push_container(r, l, place, NULL, old->as.node, 0);
}

static ALWAYS_INLINE state_status visit_value(refreezer *r, ledger *l, slot *place, const slot *old,
                                              unsigned flags) {
    if (UNLIKELY(r->verbatim)) {
        old = NULL;
        flags = 0;
    }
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

static unsigned count_nested(const node *n) {
    unsigned nested = 0;
    if (n->kind == NODE_BRANCH)
        return n->count;
    for (unsigned i = 0; i < n->count; i++)
        nested += slot_is_node(n->slots[i]);
    return nested;
}

static void freeze_node(refreezer *r, ledger *l, node *n, const node *twin) {
    const unsigned nested = count_nested(n);
    unsigned reused = nested;
    summary below = {(unsigned)n->height - node_is_leaf(n), n->flags & HOLDS_ANY};
    for (unsigned marks = n->marks; marks != 0; marks &= marks - 1) {
        const unsigned i = (unsigned)__builtin_ctz(marks);
        const slot value = n->slots[i];
        below = summary_with(below, value);
        reused -= slot_is_node(value) &&
                  (twin == NULL || i >= twin->count || !slot_identical(twin->slots[i], value));
    }
    r->cloned++;
    r->reused += reused;
    if (n->entry != NO_ORIGIN)
        l->entries.items[n->entry].frozen_clone = n;

    /* A height that is too great costs nothing, but a stale flag would slow later searches. */
    if (UNLIKELY(below.holds != 0))
        node_summarize(n);
    else
        node_describe(n, below, nested, node_density(n));
}

/* Tells frame `top` that a value in its leaf differs, unless that value has a frame still. */
static void note_outcome(refreezer *r, size_t top, const slot *place, const slot *old) {
    refreeze_frame *f = &r->frames.items[top];
    if (r->frames.count == top + 1 && f->against != NULL &&
        (old == NULL || !slot_identical(*old, *place)))
        f->flags |= DIFFERS;
}

/* Ends a container whose root was `n`. Its frame has left the stack, and is valid until a push. */
static state_status close_container(refreezer *r, ledger *l, const refreeze_frame *f, const node *n,
                                    node *reshaped_from) {
    const node *old = f->old != NULL && slot_is_node(*f->old) ? f->old->as.node : NULL;
    if (reshaped_from != NULL && reshaped_from != old && !r->verbatim &&
        containers_equal(reshaped_from, n))
        TRY(give_back(l, f->place, reshaped_from));

    /* What has been compared with the old value, or found to differ, is not compared again. */
    if (old != NULL && f->against == old && (f->flags & (LINED_UP | DIFFERS)) != 0)
        return STATE_OK;
    return reconcile(r, l, f->place, f->old, f->flags & IN_SHIFTED);
}

/* Ends the node of the top frame, whose slots are all frozen. */
static state_status close_node(refreezer *r, ledger *l) {
    const size_t own = --r->frames.count;
    refreeze_frame *f = &r->frames.items[own];
    slot *place = f->place;
    const slot *old = f->old;
    node *n = place->as.node;
    node *origin = ledger_origin(l, n);
    const bool reshaped = (n->flags & NODE_RESHAPED) != 0;

    if (f->twin != origin && is_as_twin(n, f->twin))
        TRY(give_back(l, place, f->twin));
    else if (is_as_origin(n, origin))
        ledger_cancel(l, place);
    else
        freeze_node(r, l, n, f->twin);
    if (slot_tag(*place) == TAG_CHUNK) {
        f[-1].flags |= f->flags & DIFFERS;
        return STATE_OK;
    }
    TRY(close_container(r, l, f, n, reshaped ? origin : NULL));
    if (own > 0 && old != NULL)
        note_outcome(r, own - 1, place, old);
    return STATE_OK;
}

/* Visits slot `i` of the top frame's leaf. */
static state_status visit_slot(refreezer *r, ledger *l, node *leaf, unsigned i) {
    const size_t top = r->frames.count - 1;
    const refreeze_frame *f = &r->frames.items[top];
    const slot *old = old_value(f, leaf, i);
    TRY(visit_value(r, l, &leaf->slots[i], old, (f->flags & SHIFTED) != 0 ? IN_SHIFTED : 0));
    note_outcome(r, top, &leaf->slots[i], old);
    return STATE_OK;
}

static state_status follow_marks(refreezer *r, ledger *l, slot *place, const slot *old) {
    r->frames.count = 0;
    TRY(visit_value(r, l, place, old, 0));
    while (r->frames.count > 0) {
        refreeze_frame *f = &r->frames.items[r->frames.count - 1];
        if (f->pending == 0) {
            TRY(close_node(r, l));
            continue;
        }
        node *n = f->place->as.node;
        const unsigned i = (unsigned)__builtin_ctz(f->pending);
        f->pending &= f->pending - 1;
        TRY(node_is_leaf(n) ? visit_slot(r, l, n, i) : push_chunk(r, n, i));
    }
    return STATE_OK;
}

state_status refreeze(refreezer *r, ledger *l, slot *place, const slot *old) {
    const state_status status = follow_marks(r, l, place, old);
    if (r->loose.seen.steps > 0)
        repetition_free(&r->loose);
    return status;
}

/* Puts back old scalars that equal the new ones, and sets *changed if any slot still differs. */
static ALWAYS_INLINE state_status compare_marked(ledger *l, node *n, const node *origin,
                                                 bool *changed) {
    for (unsigned marks = n->marks; marks != 0; marks &= marks - 1) {
        const int i = __builtin_ctz(marks);
        const slot old = origin->slots[i];
        if (slot_is_node(old))
            *changed |= n->slots[i].as.node != old.as.node;
        else if (LIKELY(!slots_equal(&origin->slots[i], &n->slots[i])))
            *changed = true;
        else if (!slot_identical(old, n->slots[i]))
            TRY(ledger_replace(l, &n->slots[i], slot_retain(old)));
    }
    return STATE_OK;
}

state_status refreeze_scalars(refreezer *r, ledger *l, size_t first_entry, size_t writes) {
    size_t cloned = 0;
    size_t nested = 0;
    for (size_t entry = l->entries.count; entry-- > first_entry;) {
        const ledger_entry *d = &l->entries.items[entry];
        if (d->kind != DEFERRED_CLONE)
            continue;
        slot *place = d->place;
        node *origin = d->origin;
        node *n = place->as.node;
        bool changed = writes == 1; /* it takes another to undo a write */
        if (!changed)
            TRY(compare_marked(l, n, origin, &changed));
        if (LIKELY(changed)) {
            n->flags |= NODE_FROZEN;
            cloned++;
            nested += n->nested;
        } else {
            ledger_cancel(l, place);
        }
    }
    r->cloned = cloned;
    r->reused = cloned > 0 ? nested - (cloned - 1) : 0;
    return STATE_OK;
}
