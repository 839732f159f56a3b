/*
 * An array is reversed leaf by leaf. The mirror image of a leaf has the very items of that leaf, so
 * instead of counting each of them it borrows them, and holds one reference to the leaf:
 *
 *     mirror [ d c b a ] --lender--> [ a b c d ] --> a, b, c, d
 *
 * An item thus lives exactly as long as it would if both had counted it. Only the lender's own
 * bytes may be kept for longer, until the mirror is edited. A lender never borrows, since the
 * mirror image of a mirror is its lender.
 */
#include "value/order.h"

#include "base/error.h"
#include "value/build.h"
#include "value/tree.h"

static node *retain_node(node *n) {
    counted_retain(&n->counted);
    return n;
}

/* NULL if there is no memory. */
static node *mirror_of(node *leaf) {
    if (node_borrows(leaf))
        return retain_node(leaf->lender);
    const unsigned count = leaf->count;
    node *mirror = node_new(NODE_ITEMS, count);
    if (mirror == NULL)
        return NULL;
    bool counts = false;
    for (unsigned i = 0; i < count; i++) {
        mirror->slots[count - 1 - i] = leaf->slots[i];
        counts |= slot_is_counted(leaf->slots[i]);
    }
    mirror->count = leaf->count;
    node_describe(mirror, (summary){leaf->height - 1U, leaf->flags & HOLDS_ANY}, leaf->nested,
                  counts ? NODE_BORROWS : 0);
    mirror->lender = counts ? retain_node(leaf) : NULL;
    return mirror;
}

static state_status list_mirrors(const node *branch, leaf_list *mirrors) {
    for (unsigned i = branch->count; i-- > 0;) {
        node *child = branch->slots[i].as.node;
        TRY(branch->level > 1 ? list_mirrors(child, mirrors)
                              : leaf_list_add(mirrors, mirror_of(child), child->count));
    }
    return STATE_OK;
}

static state_status reverse_tree(const node *root, slot *out) {
    leaf_list mirrors = {0};
    const bool room = VECTOR_RESERVE(&mirrors, node_length(root) / FANOUT + 1);
    TRY(tree_build(&mirrors, room ? list_mirrors(root, &mirrors) : STATE_ERR_NOMEM, out));
    out->meta = slot_meta(TAG_ARRAY, 0);
    return STATE_OK;
}

state_status array_reordered(const node *array, const item_order *order, slot *out) {
    const bool listed = order->kind == ORDER_LISTED;
    if (!listed && array->kind == NODE_BRANCH)
        return reverse_tree(array, out);
    slot *items = mem_alloc(order->count * sizeof *items);
    if (items == NULL)
        return STATE_ERR_NOMEM;
    for (size_t i = 0; i < order->count; i++)
        items[i] = slot_retain(listed ? *order->listed.items[i].value
                                      : array->slots[order_source(order, i)]);
    const state_status status = array_build(items, order->count, out);
    mem_free(items, order->count * sizeof *items);
    return status;
}
