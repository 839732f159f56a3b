/*
 * Objects are merged by key, and arrays by their differences from the common ancestor. "Ours" is
 * the change that is being made, and "theirs" is the one that the draft has already.
 */
#include "patch/rebase.h"

#include "base/error.h"
#include "draft/edit.h"
#include "patch/compare.h"
#include "value/delta.h"

/* The three versions of one place. Any may be missing. */
typedef struct {
    state_value base, ours, theirs;
} versions;

/* A pair of containers that is being merged. */
typedef struct {
    versions of;
    size_t pointer_length;
    delta members;            /* of objects */
    differences ours, theirs; /* of arrays */
    size_t next;              /* the first of ours that is still to be looked at */
    bool may_revive;          /* what we insert could bring back an item that they removed */
} level;

typedef struct {
    versions root;
    state_draft draft;
    buffer pointer;
    VECTOR(level) levels;
} merger;

static state_status conflict(const merger *m) {
    return FAIL(STATE_ERR_CONFLICT, "%s has been changed since",
                m->pointer.count > 0 ? quote(buffer_span(&m->pointer)).bytes : "the root");
}

/*
 * Writes at the pointer, or removes if `v` is missing. A container keeps its very nodes, so that
 * the next rebase from our version finds them shared.
 */
static state_status write_here(merger *m, put_mode mode, state_value v) {
    const address here = address_of_pointer(buffer_span(&m->pointer));
    if (value_is_node(v))
        v.opaque[1] |= VALUE_DRAFTED;
    return value_is_missing(v) ? draft_remove(m->draft, &here)
                               : draft_put(m->draft, &here, mode, v);
}

static bool agree(state_value a, state_value b) {
    if (value_is_missing(a) || value_is_missing(b))
        return value_kind(a) == value_kind(b);
    return state_equal(a, b);
}

static state_status open_level(merger *m, versions v) {
    if (!VECTOR_PUSH(&m->levels, (level){.of = v, .pointer_length = m->pointer.count}))
        return STATE_ERR_NOMEM;
    level *l = &m->levels.items[m->levels.count - 1];
    if (value_kind(v.base) == TAG_OBJECT) {
        l->members = delta_of(value_node(v.base), value_node(v.ours));
        return STATE_OK;
    }
    TRY(compare_arrays(v.base, v.ours, NULL, &l->ours));
    return compare_arrays(v.base, v.theirs, NULL, &l->theirs);
}

static void close_level(merger *m) {
    level *l = &m->levels.items[--m->levels.count];
    VECTOR_FREE(&l->ours);
    VECTOR_FREE(&l->theirs);
}

static state_status merge_here(merger *m, versions v) {
    if (value_is_node(v.base) && value_kind(v.ours) == value_kind(v.base) &&
        value_kind(v.theirs) == value_kind(v.base) && !state_same(v.base, v.theirs))
        return open_level(m, v);
    if (agree(v.base, v.theirs))
        return write_here(m, PUT_SET, v.ours);
    return agree(v.ours, v.base) || agree(v.ours, v.theirs) ? STATE_OK : conflict(m);
}

static state_status merge_next_member(merger *m, level *l) {
    if (!delta_next(&l->members)) {
        close_level(m);
        return STATE_OK;
    }
    const hashed_key key = delta_key(&l->members);
    buffer_truncate(&m->pointer, l->pointer_length);
    TRY(pointer_append_key(&m->pointer, key.text));
    return merge_here(m, (versions){value_of(l->members.before), value_of(l->members.after),
                                    value_member(l->of.theirs, &key)});
}

static state_status point_at_item(merger *m, const level *l, size_t index) {
    buffer_truncate(&m->pointer, l->pointer_length);
    return pointer_append_index(&m->pointer, index);
}

static bool adds_item(const difference *d) {
    return d->kind == ITEM_INSERTED || d->kind == ITEM_ARRIVED;
}

/* What one side made of a place in the base array. */
typedef struct {
    const difference *added; /* the items that it put in front of that place */
    size_t added_count;
    const difference *fate; /* NULL if it left the item there alone */
    size_t start;           /* where the added items start in its own array; the item follows */
} place;

/* The number of the first difference at or after a place in the base array. */
static size_t first_from(const differences *list, size_t index) {
    size_t low = 0;
    for (size_t high = list->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (list->items[middle].before < index)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static place place_in(const differences *list, size_t index) {
    const size_t first = first_from(list, index);
    const size_t end = first_from(list, index + 1);
    place p = {.start = index};
    if (first < end) {
        p.added = &list->items[first];
        p.fate = adds_item(&list->items[end - 1]) ? NULL : &list->items[end - 1];
        p.added_count = end - first - (p.fate != NULL);
        p.start = p.added->after;
    } else if (first > 0) {
        const difference *d = &list->items[first - 1];
        const bool fills = adds_item(d) || d->kind == ITEM_REPLACED;
        p.start = d->after + fills + (index - d->before - !adds_item(d));
    }
    return p;
}

/*
 * Our edit of an item follows it to wherever they have put it. Scalars have no identity to follow.
 */
static state_status merge_replaced(merger *m, const level *l, const difference *d) {
    const place p = place_in(&l->theirs, d->before);
    versions v = {state_at(l->of.base, d->before), state_at(l->of.ours, d->after), value_missing()};
    size_t index = p.start + p.added_count;
    if (p.fate == NULL || p.fate->kind == ITEM_REPLACED) {
        v.theirs = state_at(l->of.theirs, index);
    } else if (p.fate->kind == ITEM_LEFT && value_is_node(v.base)) {
        index = l->theirs.items[p.fate->other].after;
        v.theirs = state_at(l->of.theirs, index);
    }
    TRY(point_at_item(m, l, index));
    return merge_here(m, v);
}

/* The index in the base array that an added item comes from, or SIZE_MAX if it is new. */
static size_t source_of(const differences *list, const difference *added) {
    return added->kind == ITEM_ARRIVED ? list->items[added->other].before : SIZE_MAX;
}

static bool add_the_same(const level *l, place ours, place theirs) {
    if (ours.added_count != theirs.added_count)
        return false;
    for (size_t i = 0; i < ours.added_count; i++)
        if (source_of(&l->ours, &ours.added[i]) != source_of(&l->theirs, &theirs.added[i]) ||
            !state_equal(state_at(l->of.ours, ours.start + i),
                         state_at(l->of.theirs, theirs.start + i)))
            return false;
    return true;
}

/* The item that we add. If we moved it and they edited it, it is theirs. */
static state_value item_to_add(const level *l, const difference *d) {
    const state_value ours = state_at(l->of.ours, d->after);
    const size_t source = source_of(&l->ours, d);
    if (source == SIZE_MAX)
        return ours;
    const difference *fate = place_in(&l->theirs, source).fate;
    const bool edited = fate != NULL && fate->kind == ITEM_REPLACED &&
                        state_equal(ours, state_at(l->of.base, source));
    return edited ? state_at(l->of.theirs, fate->after) : ours;
}

/* Whether we both moved an item to the same place. */
static bool same_move(const level *l, const difference *ours, const difference *theirs) {
    const size_t index = l->ours.items[ours->other].before;
    return l->theirs.items[theirs->other].before == index &&
           add_the_same(l, place_in(&l->ours, index), place_in(&l->theirs, index));
}

/* Whether we insert a container and they do not. It may be one that we moved and edited. */
static bool inserts_container(const level *l) {
    for (size_t i = 0; i < l->ours.count;) {
        const size_t index = l->ours.items[i].before;
        const place ours = place_in(&l->ours, index);
        i += ours.added_count + (ours.fate != NULL);
        if (add_the_same(l, ours, place_in(&l->theirs, index)))
            continue;
        for (size_t n = 0; n < ours.added_count; n++)
            if (ours.added[n].kind == ITEM_INSERTED &&
                value_is_node(state_at(l->of.ours, ours.start + n)))
                return true;
    }
    return false;
}

/* Carries out our removal of an item, or the first half of our move. */
static state_status take_out(merger *m, const level *l, const difference *ours, place theirs) {
    const difference *fate = theirs.fate;
    const state_value base = state_at(l->of.base, ours->before);
    TRY(point_at_item(m, l, theirs.start + theirs.added_count));
    if (fate == NULL)
        return write_here(m, PUT_SET, value_missing());
    if (fate->kind == ITEM_REMOVED && ours->kind == ITEM_REMOVED)
        return value_is_node(base) && l->may_revive ? conflict(m) : STATE_OK;
    if (fate->kind == ITEM_LEFT && ours->kind == ITEM_LEFT && same_move(l, ours, fate))
        return STATE_OK;
    if (fate->kind != ITEM_REPLACED)
        return conflict(m);

    const bool carried = ours->kind == ITEM_LEFT && value_is_node(base) &&
                         state_equal(base, state_at(l->of.ours, l->ours.items[ours->other].after));
    if (!carried && !state_equal(base, state_at(l->of.theirs, fate->after)))
        return conflict(m);
    return write_here(m, PUT_SET, value_missing());
}

/* Goes from the back, so that their indices stay true. Where both add items, ours come first. */
static state_status reshape(merger *m, const level *l) {
    for (size_t end = l->ours.count; end > 0;) {
        const size_t index = l->ours.items[end - 1].before;
        const place ours = place_in(&l->ours, index);
        const place theirs = place_in(&l->theirs, index);
        end -= ours.added_count + (ours.fate != NULL);
        if (ours.fate != NULL && ours.fate->kind != ITEM_REPLACED)
            TRY(take_out(m, l, ours.fate, theirs));
        if (add_the_same(l, ours, theirs))
            continue;
        for (size_t i = 0; i < ours.added_count; i++) {
            TRY(point_at_item(m, l, theirs.start + i));
            TRY(write_here(m, PUT_ADD, item_to_add(l, &ours.added[i])));
        }
    }
    return STATE_OK;
}

/* Edits inside items come first, since they shift nothing. */
static state_status merge_next_item(merger *m, level *l) {
    while (l->next < l->ours.count) {
        const difference *d = &l->ours.items[l->next++];
        if (d->kind == ITEM_REPLACED)
            return merge_replaced(m, l, d);
    }
    l->may_revive = inserts_container(l);
    TRY(reshape(m, l));
    close_level(m);
    return STATE_OK;
}

static state_status merge_all(state_draft root, void *ctx) {
    merger *m = ctx;
    m->draft = root;
    TRY(merge_here(m, m->root));
    while (m->levels.count > 0) {
        level *l = &m->levels.items[m->levels.count - 1];
        TRY(value_kind(l->of.base) == TAG_OBJECT ? merge_next_member(m, l) : merge_next_item(m, l));
    }
    return STATE_OK;
}

state_status rebase(state_value from, state_value to, state_value onto, state_value *out) {
    if (state_same(from, onto))
        return state_freeze(to, out);
    merger m = {.root = {from, to, onto}};
    const state_status status = state_produce(onto, merge_all, &m, out);
    while (m.levels.count > 0)
        close_level(&m);
    VECTOR_FREE(&m.levels);
    VECTOR_FREE(&m.pointer);
    return status;
}
