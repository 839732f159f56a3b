#include "value/array.h"

#include "base/error.h"
#include "value/build.h"
#include "value/open.h"

static state_status too_long(void) {
    return FAIL(STATE_ERR_LIMIT, "an array has more than %zu items", LENGTH_MAX);
}

NOINLINE static state_status build_large(const slot *items, size_t count, slot *out) {
    leaf_list leaves = {0};
    state_status status = count <= LENGTH_MAX ? STATE_OK : too_long();
    size_t taken = 0;
    while (status == STATE_OK && taken < count) {
        const size_t size = MIN(count - taken, FANOUT);
        status = leaf_list_add(&leaves, leaf_new(NODE_ITEMS, items + taken, size), size);
        taken += size;
    }
    slots_release(items + taken, count - taken);
    TRY(tree_build(&leaves, status, out));
    out->meta = slot_meta(TAG_ARRAY, 0);
    return STATE_OK;
}

state_status array_build(const slot *items, size_t count, slot *out) {
    if (count > FANOUT)
        return build_large(items, count, out);
    node *leaf = leaf_new(NODE_ITEMS, items, count);
    if (leaf == NULL)
        return STATE_ERR_NOMEM;
    slot_store(out, slot_of_node(TAG_ARRAY, leaf));
    return STATE_OK;
}

/* Puts an item into the leaf of a widened spine, unless `status` is an error already. */
static ALWAYS_INLINE state_status put_in_leaf(ledger *l, spine *s, state_status status, slot item,
                                              bool append) {
    if (status != STATE_OK) {
        slot_release(item);
        return status;
    }
    node *leaf = spine_leaf(s)->as.node;
    const bool full = leaf->count == FANOUT;
    const unsigned offset = append ? leaf->count : (unsigned)s->offset;
    if (!full || !append)
        leaf = node_thaw(l, spine_leaf(s), !full);
    if (leaf != NULL && !full) {
        if (append)
            open_append(leaf, item);
        else
            open_insert(leaf, offset, item);
        return STATE_OK;
    }
    node *right = leaf != NULL && ledger_reserve(l) ? open_split(leaf, offset, item, append) : NULL;
    if (right == NULL) {
        slot_release(item);
        return STATE_ERR_NOMEM;
    }
    return spine_add_leaf(l, s, right, right->count, append);
}

state_status array_append(ledger *l, slot *place, slot item, bool *moved) {
    const size_t length = node_length(place->as.node);
    spine s;
    const state_status status =
        length < LENGTH_MAX ? spine_extend(l, place, length, &s) : too_long();
    const node *last = status == STATE_OK ? spine_leaf(&s)->as.node : NULL;

    /* An open leaf would have to be enlarged, and may have clones below it. */
    if (last == NULL || last->count == FANOUT || !node_is_frozen(last))
        *moved = true;
    return put_in_leaf(l, &s, status, item, true);
}

state_status array_insert(ledger *l, slot *place, size_t index, slot item) {
    const size_t length = node_length(place->as.node);
    if (index == length)
        return array_append(l, place, item, &(bool){false});
    spine s;
    const state_status status =
        length < LENGTH_MAX ? spine_open(l, place, length, index, FOR_INSERT, &s) : too_long();
    if (status == STATE_OK)
        spine_widen(&s, 1);
    return put_in_leaf(l, &s, status, item, false);
}

state_status array_remove(ledger *l, slot *place, size_t index) {
    spine s;
    TRY(spine_open(l, place, node_length(place->as.node), index, FOR_REMOVAL, &s));
    node *leaf = node_thaw(l, spine_leaf(&s), 0);
    if (leaf == NULL || !ledger_reserve(l))
        return STATE_ERR_NOMEM;
    ledger_drop(l, open_take(leaf, (unsigned)s.offset));
    spine_widen(&s, -1);
    return spine_mend(l, &s);
}

/* Makes a leaf end just before item `index`, which is there. */
static state_status split_before(ledger *l, slot *place, size_t index) {
    spine s;
    TRY(spine_open(l, place, node_length(place->as.node), index, FOR_INSERT, &s));
    if (s.offset == 0)
        return STATE_OK;
    node *left = node_thaw(l, spine_leaf(&s), 0);
    node *right = left != NULL && ledger_reserve(l)
                      ? open_new(NODE_ITEMS, left->count - (unsigned)s.offset)
                      : NULL;
    if (right == NULL)
        return STATE_ERR_NOMEM;
    open_balance(left, right, (unsigned)s.offset);
    return spine_add_leaf(l, &s, right, right->count, false);
}

/* Shares a frozen leaf of another array, after the leaf that ends before item `index`. */
static state_status insert_leaf(ledger *l, slot *place, size_t index, slot leaf) {
    const size_t length = node_length(place->as.node);
    const unsigned count = leaf.as.node->count;
    spine s;
    TRY(spine_open(l, place, length, index - 1, FOR_INSERT, &s));
    if (!ledger_reserve(l))
        return STATE_ERR_NOMEM;
    spine_widen(&s, (int)count);
    return spine_add_leaf(l, &s, slot_retain(leaf).as.node, count, index == length);
}

/* The slot of the leaf that covers *position, which then counts from its start. */
static slot leaf_at(slot tree, uint64_t *position) {
    while (tree.as.node->kind == NODE_BRANCH)
        tree = tree.as.node->slots[branch_find(tree.as.node, position)];
    return tree;
}

state_status array_insert_all(ledger *l, slot *place, size_t index, slot source, size_t first) {
    const size_t end = node_length(source.as.node);
    if (end - first > LENGTH_MAX - node_length(place->as.node))
        return too_long();
    for (bool split = false; first < end;) {
        uint64_t offset = first;
        const slot leaf = leaf_at(source, &offset);

        /* A leaf can only follow another, and a few items are not worth a split's thin leaves. */
        const bool whole = split || (offset == 0 && index > 0 && end - first >= 2 * FANOUT);
        if (whole && !split && index < node_length(place->as.node))
            TRY(split_before(l, place, index));
        split = whole;
        TRY(whole ? insert_leaf(l, place, index, leaf)
                  : array_insert(l, place, index, slot_retain(leaf.as.node->slots[offset])));
        const size_t taken = whole ? leaf.as.node->count : 1;
        index += taken;
        first += taken;
    }
    return STATE_OK;
}

/* Removes the items of the spine's leaf that have a bit in `gone`. The spine is used up. */
static state_status remove_from_leaf(ledger *l, spine *s, unsigned gone) {
    const unsigned count = spine_leaf(s)->as.node->count;
    spine_widen(s, -__builtin_popcount(gone));
    if (gone == (1U << count) - 1 && s->depth > 0)
        return spine_drop_leaf(l, s);
    node *leaf = node_thaw(l, spine_leaf(s), 0);
    if (leaf == NULL || !ledger_reserve_many(l, count))
        return STATE_ERR_NOMEM;
    open_drop(l, leaf, gone);
    return spine_mend(l, s);
}

/* From the back, so that the indices of the items that are still to go do not change. */
state_status array_remove_all(ledger *l, slot *place, const item_range *ranges, size_t count) {
    for (size_t done = LENGTH_MAX; count > 0;) {
        const size_t last = MIN(ranges[count - 1].end, done) - 1;
        spine s;
        TRY(spine_open(l, place, node_length(place->as.node), last, FOR_REMOVAL, &s));
        const size_t start = last - (size_t)s.offset;
        unsigned gone = 0;
        for (; count > 0 && ranges[count - 1].end > start; count--) {
            const item_range range = ranges[count - 1];
            gone |=
                (1U << (MIN(range.end, done) - start)) - (1U << (MAX(range.start, start) - start));
            if (range.start < start)
                break;
        }
        TRY(remove_from_leaf(l, &s, gone));
        done = start;
    }
    return STATE_OK;
}
