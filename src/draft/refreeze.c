#include "draft/refreeze.h"

#include "base/error.h"
#include "draft/reconcile.h"
#include "value/array.h"
#include "value/equal.h"
#include "value/object.h"

enum {
    LINED_UP = 1 << 0,   /* `against` is the origin, and has the old values slot for slot */
    SHIFTED = 1 << 1,    /* it is an array whose items may have changed places */
    IN_SHIFTED = 1 << 2, /* it is an item of such an array */
    DIFFERS = 1 << 3,    /* one of its values has been found to differ from that in `against` */
    NEW_KEYS = 1 << 4,   /* `against` is the origin, and has none of the keys that were added */
    ENTERED = 1 << 5     /* its values have been visited, and those that are open have frames */
};

enum { KEPT_FRAMES = 256 };

#define NO_FRAME UINT32_MAX

typedef struct {
    refreezer *r;
    ledger *ledger;
    uint32_t frame; /* of the container whose values are being visited */
} pass;

static refreeze_frame *own_frame(const pass *p) {
    return &p->r->frames.items[p->frame];
}

static bool is_open(const slot *s) {
    return slot_is_node(*s) && !node_is_frozen(s->as.node);
}

static ALWAYS_INLINE state_status push_container(const pass *p, slot *holder, const slot *old,
                                                 node *against, unsigned flags) {
    const node *n = holder->as.node;
    const bool reshaped = (n->flags & NODE_RESHAPED) != 0;
    const bool from_against = against != NULL && against == ledger_origin(p->ledger, n);
    if (!reshaped && from_against)
        flags |= LINED_UP;
    if (from_against && !p->r->keys_may_return)
        flags |= NEW_KEYS;
    if (reshaped && slot_tag(*holder) == TAG_ARRAY &&
        (!from_against || p->ledger->entries.items[n->entry].shifted))
        flags |= SHIFTED;
    return VECTOR_PUSH(&p->r->frames, (refreeze_frame){holder, against, old, p->frame, flags})
               ? STATE_OK
               : STATE_ERR_NOMEM;
}

/* Puts an older node with the same content in the place of another. */
static NOINLINE state_status give_back(ledger *l, slot *holder, node *older) {
    slot same = *holder;
    same.as.node = older;
    return ledger_replace(l, holder, slot_retain(same));
}

/* A value that is settled tells its container whether it is the old one. */
static ALWAYS_INLINE state_status settle_value(const pass *p, const slot *holder, const slot *old) {
    if (p->frame != NO_FRAME && (old == NULL || !slot_identical(*old, *holder)))
        own_frame(p)->flags |= DIFFERS;
    return STATE_OK;
}

/* For a frozen container. One that is loose and unequal is opened where it has old parts. */
static NOINLINE state_status reconcile(const pass *p, slot *holder, const slot *old,
                                       unsigned flags) {
    const bool loose = slot_is_loose(*holder);
    slot_set_aux(holder, 0);
    if (old == NULL || slot_tag(*old) != slot_tag(*holder) || old->as.node == holder->as.node)
        return settle_value(p, holder, old);
    if (slots_equal(old, holder))
        return give_back(p->ledger, holder, old->as.node);
    (void)settle_value(p, holder, old);

    /* After a shift the old item at this index is a stranger, and not worth taking apart. */
    if (!loose || (flags & IN_SHIFTED) != 0)
        return STATE_OK;

    /* Opening a shared part in each of its places would unshare it, in a value that may be vast. */
    if (repetition_at(&p->r->loose, value_of(old), value_of(holder), 0))
        return STATE_OK;
    (void)repetition_count(&p->r->loose, false, FANOUT);
    TRY(mark_reusable_parts(p->ledger, holder, old->as.node));
    return is_open(holder) ? push_container(p, holder, NULL, old->as.node, 0) : STATE_OK;
}

static ALWAYS_INLINE state_status visit_value(const pass *p, slot *holder, const slot *old,
                                              unsigned flags) {
    if (!slot_is_node(*holder)) {
        if (old == NULL || slot_identical(*old, *holder) || !slots_equal(old, holder))
            return settle_value(p, holder, old);
        return ledger_replace(p->ledger, holder, slot_retain(*old));
    }
    if (node_is_frozen(holder->as.node))
        return reconcile(p, holder, old, flags);

    /* A loose container is frozen first, and then reconciled as a whole. */
    node *against = NULL;
    if (!slot_is_loose(*holder) && (flags & IN_SHIFTED) != 0)
        against = ledger_origin(p->ledger, holder->as.node);
    else if (!slot_is_loose(*holder) && old != NULL && slot_tag(*old) == slot_tag(*holder))
        against = old->as.node;
    return push_container(p, holder, old, against, flags);
}

/* Whether `against` cannot have what is at that position, which comes after all of its own. */
static bool is_beyond(const node *against, unsigned flags, const node *leaf, size_t position) {
    return (leaf->kind == NODE_ITEMS || (flags & NEW_KEYS) != 0) &&
           position >= tree_of(against).end;
}

/* `start` is the position of the leaf's first value. */
static state_status visit_leaf(const pass *p, node *leaf, const node *twin, size_t start) {
    const node *against = own_frame(p)->against;
    const unsigned flags = own_frame(p)->flags;
    const unsigned item_flags = (flags & SHIFTED) != 0 && !p->r->verbatim ? IN_SHIFTED : 0;
    for (unsigned marks = leaf->marks; marks != 0; marks &= marks - 1) {
        const unsigned i = (unsigned)__builtin_ctz(marks);
        const slot *old = NULL;
        if (LIKELY((flags & LINED_UP) != 0))
            old = &twin->slots[i];
        else if (against != NULL && !is_beyond(against, flags, leaf, start + i))
            old = counterpart(against, twin, leaf, start, i);
        TRY(visit_value(p, &leaf->slots[i], old, item_flags));
    }
    return STATE_OK;
}

/* The twin of a child. A table's index has none, and no values either. */
static ALWAYS_INLINE node *twin_below(const node *branch, const node *twin, unsigned i) {
    if (twin == NULL || twin->kind != branch->kind || i >= twin->count)
        return NULL;
    return branch->kind == NODE_BRANCH || i == TABLE_MEMBERS ? twin->slots[i].as.node : NULL;
}

/* Visits the marked values of one container. It follows the first mark without a call. */
static state_status visit_chunks(const pass *p, node *n, const node *twin, size_t start) {
    while (!node_is_leaf(n)) {
        const unsigned marks = n->marks & (n->kind == NODE_TABLE ? 1U << TABLE_MEMBERS : ~0U);
        if (marks == 0)
            return STATE_OK;
        for (unsigned more = marks & (marks - 1); more != 0; more &= more - 1) {
            const unsigned i = (unsigned)__builtin_ctz(more);
            if (is_open(&n->slots[i]))
                TRY(visit_chunks(p, n->slots[i].as.node, twin_below(n, twin, i),
                                 start + (size_t)child_start(n, i)));
        }
        const unsigned i = (unsigned)__builtin_ctz(marks);
        if (node_is_frozen(n->slots[i].as.node))
            return STATE_OK;
        twin = twin_below(n, twin, i);
        start += (size_t)child_start(n, i);
        n = n->slots[i].as.node;
    }
    return visit_leaf(p, n, twin, start);
}

/* Whether all that was written has been written back. */
static ALWAYS_INLINE bool is_as_origin(const node *n, const node *origin) {
    for (unsigned marks = n->marks; marks != 0; marks &= marks - 1) {
        const int i = __builtin_ctz(marks);
        if (!slot_identical(n->slots[i], origin->slots[i]))
            return false;
    }
    return true;
}

static NOINLINE bool is_as_twin(const node *n, const node *twin) {
    return twin->kind == n->kind && twin->count == n->count &&
           memcmp(twin->slots, n->slots, n->count * sizeof(slot)) == 0 &&
           (n->kind != NODE_MEMBERS || shapes_equal(twin->shape, n->shape));
}

static ALWAYS_INLINE unsigned count_nested(const node *n) {
    unsigned nested = 0;
    if (n->kind == NODE_BRANCH)
        return n->count;
    for (unsigned i = 0; i < n->count; i++)
        nested += slot_is_node(n->slots[i]);
    return nested;
}

/* A table's index has no values, and is opened only to be changed. */
static void close_index(refreezer *r, node *n) {
    const unsigned nested = node_is_leaf(n) ? 0 : n->count;
    r->cloned++;
    r->reused += nested;
    for (unsigned marks = nested > 0 ? n->marks : 0; marks != 0; marks &= marks - 1) {
        node *child = n->slots[__builtin_ctz(marks)].as.node;
        r->reused--;
        if (!node_is_frozen(child))
            close_index(r, child);
    }
    node_describe(n, (summary){0, 0}, nested, 0);
}

/*
 * Closes the open chunks of one container from the bottom up. Its values are all frozen by now.
 * Only the marked slots can add to what a node knew of its values when it was cloned.
 */
static state_status close_node(const pass *p, slot *holder, node *twin) {
    node *n = holder->as.node;
    unsigned height = (unsigned)n->height - node_is_leaf(n), holds = n->flags, fresh = 0;
    for (unsigned marks = n->marks; marks != 0; marks &= marks - 1) {
        const unsigned i = (unsigned)__builtin_ctz(marks);
        slot *child = &n->slots[i];
        if (!slot_is_node(*child)) {
            holds |= slot_summary(*child).holds;
            continue;
        }
        if (!node_is_frozen(child->as.node)) {
            if (n->kind == NODE_TABLE && i == TABLE_INDEX)
                close_index(p->r, child->as.node);
            else
                TRY(close_node(p, child, twin_below(n, twin, i)));
        }
        height = MAX(height, (unsigned)child->as.node->height);
        holds |= child->as.node->flags;
        fresh += twin == NULL || i >= twin->count || !slot_identical(twin->slots[i], *child);
    }

    ledger_entry *entry = n->entry != NO_ORIGIN ? &p->ledger->entries.items[n->entry] : NULL;
    if (twin != NULL && (entry == NULL || twin != entry->origin) && is_as_twin(n, twin))
        return give_back(p->ledger, holder, twin);
    if (entry != NULL && (n->flags & NODE_RESHAPED) == 0 &&
        (node_is_unchanged(n) || is_as_origin(n, entry->origin))) {
        ledger_cancel(p->ledger, holder);
        return STATE_OK;
    }

    const unsigned nested = height > 0 ? count_nested(n) : 0;
    p->r->cloned++;
    p->r->reused += nested - fresh;
    if (entry != NULL)
        entry->frozen_clone = n;

    /* A height that is too great costs nothing, but a stale flag would slow later searches. */
    if (UNLIKELY((holds & HOLDS_ANY) != 0))
        node_summarize(n);
    else
        node_describe(n, (summary){height, 0}, nested, node_density(n));
    return STATE_OK;
}

static node *twin_of_root(const refreeze_frame *f) {
    return (f->holder->as.node->flags & NODE_RESHAPED) == 0 ? f->against : NULL;
}

/*
 * A container that has been reshaped may be equal to an older one without having the same nodes, so
 * it is compared as a whole. That is spared where it has been found to differ, or lined up.
 */
static state_status close_container(const pass *p, const refreeze_frame *f) {
    const node *n = f->holder->as.node;
    const node *old = f->old != NULL && slot_is_node(*f->old) ? f->old->as.node : NULL;
    node *reshaped_from = (n->flags & NODE_RESHAPED) != 0 ? ledger_origin(p->ledger, n) : NULL;
    TRY(close_node(p, f->holder, twin_of_root(f)));
    if (reshaped_from != NULL && reshaped_from != old && !p->r->verbatim &&
        containers_equal(reshaped_from, n))
        TRY(give_back(p->ledger, f->holder, reshaped_from));
    if (old != NULL && f->against == old && (f->flags & (LINED_UP | DIFFERS)) != 0)
        return settle_value(p, f->holder, f->old);
    return reconcile(p, f->holder, f->old, f->flags & IN_SHIFTED);
}

/* Each container is on top twice: to visit its values, and when those are done, to be closed. */
static state_status follow_marks(refreezer *r, ledger *l, slot *holder, const slot *old) {
    pass p = {r, l, NO_FRAME};
    r->frames.count = 0;
    TRY(visit_value(&p, holder, r->verbatim ? NULL : old, 0));
    while (r->frames.count > 0) {
        refreeze_frame *top = &r->frames.items[r->frames.count - 1];
        if ((top->flags & ENTERED) == 0) {
            top->flags |= ENTERED;
            p.frame = (uint32_t)(r->frames.count - 1);
            TRY(visit_chunks(&p, top->holder->as.node, twin_of_root(top), 0));
        } else {
            const refreeze_frame done = r->frames.items[--r->frames.count];
            p.frame = done.parent;
            TRY(close_container(&p, &done));
        }
    }
    return STATE_OK;
}

state_status refreeze(refreezer *r, ledger *l, slot *holder, const slot *old) {
    const state_status status = follow_marks(r, l, holder, old);
    if (r->loose.seen.steps > 0)
        repetition_free(&r->loose);
    if (UNLIKELY(r->frames.capacity > KEPT_FRAMES))
        VECTOR_FREE(&r->frames);
    return status;
}

/* Puts back old scalars that equal the new ones, and sets *changed if any slot still differs. */
static ALWAYS_INLINE state_status compare_marked(ledger *l, node *n, const node *origin,
                                                 bool *changed) {
    for (unsigned marks = n->marks; marks != 0; marks &= marks - 1) {
        const int i = __builtin_ctz(marks);
        const slot old = origin->slots[i];
        if (slot_is_node(old) || (slot_tag(old) <= TAG_INT && old.meta == n->slots[i].meta))
            *changed |= n->slots[i].as.bits != old.as.bits;
        else if (LIKELY(!slots_equal(&origin->slots[i], &n->slots[i])))
            *changed = true;
        else if (!slot_identical(old, n->slots[i]))
            TRY(ledger_replace(l, &n->slots[i], slot_retain(old)));
    }
    return STATE_OK;
}

static ALWAYS_INLINE state_status close_clones(refreezer *r, ledger *l, size_t first_entry,
                                               bool rewritten) {
    size_t cloned = 0;
    size_t nested = 0;
    for (size_t entry = l->entries.count; entry-- > first_entry;) {
        const ledger_entry *d = &l->entries.items[entry];
        if (d->kind != DEFERRED_CLONE)
            continue;
        slot *const place = d->place; /* a comparison may add entries, which moves them all */
        node *n = place->as.node;
        bool changed = !rewritten;
        if (!changed && !node_is_unchanged(n))
            TRY(compare_marked(l, n, d->origin, &changed));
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

state_status refreeze_scalars(refreezer *r, ledger *l, size_t first_entry, bool rewritten) {
    return LIKELY(!rewritten) ? close_clones(r, l, first_entry, false)
                              : close_clones(r, l, first_entry, true);
}

/* Adds what the marked slots bring to what a clone knows. True if its parent must do so too. */
static bool take_in_marked(node *n, const node *origin) {
    summary below = {(unsigned)n->height - node_is_leaf(n), n->flags & HOLDS_ANY};
    unsigned nested = n->nested;
    for (unsigned marks = n->marks; marks != 0; marks &= marks - 1) {
        const unsigned i = (unsigned)__builtin_ctz(marks);
        below = summary_with(below, n->slots[i]);
        if (i >= origin->count && slot_is_node(n->slots[i])) {
            nested++;
            slot_set_aux(&n->slots[i], 0); /* it is loose, but nothing was there before */
        }
    }
    node_describe(n, below, nested, n->flags & NODE_DENSE);
    return n->height != origin->height || below.holds != (origin->flags & HOLDS_ANY);
}

/* Nothing undoes an append, and it leaves a branch as dense as it was. */
void refreeze_appended(refreezer *r, const ledger *l, size_t first_entry) {
    size_t older = 0;
    bool raised = false;
    for (size_t entry = l->entries.count; entry-- > first_entry;) {
        const ledger_entry *d = &l->entries.items[entry];
        node *n = d->place->as.node;
        older += n->nested;
        if (raised || n->count > d->origin->count)
            raised |= take_in_marked(n, d->origin);
        else
            n->flags = (n->flags & (HOLDS_ANY | NODE_DENSE)) | NODE_FROZEN;
    }
    r->cloned = l->entries.count - first_entry;
    r->reused = older - (r->cloned - 1);
}
