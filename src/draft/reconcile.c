#include "draft/reconcile.h"

#include "base/error.h"
#include "draft/refreeze.h"
#include "value/array.h"
#include "value/delta.h"
#include "value/equal.h"
#include "value/node_map.h"
#include "value/object.h"
#include "value/open.h"

typedef struct {
    ledger *ledger;
    slot *place;
    const node *old, *fresh;

    /* For arrays: the chunks that both have, and the old items outside those, once needed. */
    shared_runs runs;
    node_map old_items;
} survey;

const slot *counterpart(const node *old, const node *likely, const node *leaf, size_t start,
                        unsigned i) {
    if (leaf->kind == NODE_ITEMS)
        return array_find(old, start + i, NULL);
    const hashed_key key = shape_key(leaf->shape, i);
    if (likely != NULL && likely->kind == NODE_MEMBERS && i < likely->count &&
        shape_has_at(likely->shape, i, &key))
        return &likely->slots[i];
    return object_find(old, &key, NULL);
}

static state_status list_old_items(survey *s) {
    size_t unshared = node_length(s->old);
    for (size_t r = 0; r < s->runs.count; r++)
        unshared -= s->runs.items[r].length;
    TRY(node_map_reset(&s->old_items, unshared));

    size_t index = 0;
    for (size_t r = 0; r <= s->runs.count; r++) {
        const shared_run run =
            r < s->runs.count ? s->runs.items[r] : (shared_run){.before = node_length(s->old)};
        for (; index < run.before; index++) {
            const slot *item = array_find(s->old, index, NULL);
            if (slot_is_node(*item))
                node_map_put(&s->old_items, item->as.node, index);
        }
        index += run.length;
    }
    return STATE_OK;
}

/* An item that has only moved stays the node that it is, so that lists can follow it. */
static state_status has_moved(survey *s, const slot *item, bool *moved) {
    *moved = false;
    if (slot_tag(*s->place) != TAG_ARRAY || !slot_is_node(*item))
        return STATE_OK;
    if (s->old_items.entries.count == 0)
        TRY(list_old_items(s));
    *moved = node_map_get(&s->old_items, item->as.node) != NULL;
    return STATE_OK;
}

static state_status survey_leaf(survey *s, stretch leaf, const node *likely) {
    unsigned marks = 0;
    unsigned same = 0;
    for (unsigned i = 0; i < leaf.node->count; i++) {
        const slot *value = &leaf.node->slots[i];
        const slot *old = counterpart(s->old, likely, leaf.node, (size_t)leaf.start, i);
        bool moved = false;
        if (old == NULL || slot_identical(*old, *value)) {
            same += old != NULL;
        } else if (slot_is_node(*value) && slot_tag(*value) == slot_tag(*old)) {
            TRY(has_moved(s, value, &moved));
            marks |= (unsigned)!moved << i;
        } else {
            marks |= (unsigned)slots_equal(old, value) << i;
        }
    }

    /* A leaf that has just the old values is opened too, to be swapped for the old leaf. */
    if (marks == 0 && same < leaf.node->count)
        return STATE_OK;
    node *open = open_leaf(s->ledger, s->place, leaf.start);
    if (open == NULL)
        return STATE_ERR_NOMEM;
    for (; marks != 0; marks &= marks - 1) {
        open_mark(open, (unsigned)__builtin_ctz(marks));
        slot_loosen(&open->slots[__builtin_ctz(marks)]);
    }
    return STATE_OK;
}

static state_status survey_leaves(survey *s) {
    if (slot_tag(*s->place) == TAG_ARRAY)
        TRY(find_shared_runs(s->old, s->fresh, &s->runs));
    size_t next_run = 0;
    leaf_pair next;
    for (stretch leaf = {0}; next_unshared_leaf(s->fresh, s->old, leaf.end, &next);) {
        leaf = next.leaf;
        const shared_run *runs = s->runs.items;
        while (next_run < s->runs.count &&
               runs[next_run].after + runs[next_run].length <= leaf.start)
            next_run++;
        if (next_run < s->runs.count && runs[next_run].after <= leaf.start)
            leaf.end = runs[next_run].after + runs[next_run].length;
        else
            TRY(survey_leaf(s, leaf, next.other.node));
    }
    return STATE_OK;
}

state_status mark_reusable_parts(ledger *l, slot *place, const node *old) {
    survey s = {.ledger = l, .place = place, .old = old, .fresh = place->as.node};
    const state_status status = survey_leaves(&s);
    VECTOR_FREE(&s.runs);
    node_map_free(&s.old_items);
    return status;
}
