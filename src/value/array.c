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

state_status array_insert(ledger *l, slot *place, size_t index, slot item) {
    const size_t length = node_length(place->as.node);
    spine s;
    const state_status status =
        length < LENGTH_MAX ? spine_open(l, place, length, index, FOR_INSERT, &s) : too_long();
    if (status != STATE_OK) {
        slot_release(item);
        return status;
    }
    spine_widen(&s, 1);

    node *leaf = spine_leaf(&s)->as.node;
    const bool full = leaf->count == FANOUT;
    const bool append = index == length;
    if (!full || !append)
        leaf = node_thaw(l, spine_leaf(&s), !full);
    if (leaf != NULL && !full) {
        open_insert(leaf, (unsigned)s.offset, item);
        return STATE_OK;
    }
    node *right = leaf != NULL && ledger_reserve(l)
                      ? open_split(leaf, (unsigned)s.offset, item, append)
                      : NULL;
    if (right == NULL) {
        slot_release(item);
        return STATE_ERR_NOMEM;
    }
    return spine_add_leaf(l, &s, right, right->count, append);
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
