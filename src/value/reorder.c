/*
 * An array in another order has the very references that the old one had, so the old tree is
 * dissolved in the ledger, and if nobody else holds it no item is counted at all.
 *
 * Such a tree could not be released after a failure, so nothing may fail once it has an item. Its
 * nodes are therefore made first, with empty leaves, and filled afterwards.
 */
#include "value/order.h"

#include "base/error.h"
#include "value/tree.h"

/* A dense tree of empty leaves that cover `count` positions. */
static state_status build_frame(size_t count, slot *root) {
    leaf_list leaves = {0};
    state_status status = VECTOR_RESERVE(&leaves, count / FANOUT + 1) ? STATE_OK : STATE_ERR_NOMEM;
    for (size_t first = 0; status == STATE_OK && first < count; first += FANOUT) {
        const unsigned size = (unsigned)MIN(count - first, FANOUT);
        status = leaf_list_add(&leaves, node_new(NODE_ITEMS, size), size);
    }
    return tree_build(&leaves, status, root);
}

static size_t count_nodes(const node *n) {
    size_t count = 1;
    for (unsigned i = 0; n->kind == NODE_BRANCH && i < n->count; i++)
        count += n->level > 1 ? count_nodes(n->slots[i].as.node) : 1;
    return count;
}

static void dissolve_tree(ledger *l, node *n) {
    ledger_dissolve(l, n);
    for (unsigned i = 0; n->kind == NODE_BRANCH && i < n->count; i++)
        dissolve_tree(l, n->slots[i].as.node);
}

/* Gives the items of the old array in the new order. */
typedef struct {
    const node *array;
    const ranked_item *listed; /* the next; NULL for the reverse order, ... */
    const node *leaf;          /* ... in which the next is the last of `unread` in this leaf */
    unsigned unread;
    uint64_t leaf_start;
} item_feed;

static ALWAYS_INLINE slot next_from(item_feed *feed) {
    if (feed->listed != NULL)
        return *feed->listed++->value;
    if (UNLIKELY(feed->unread == 0)) {
        const stretch leaf = tree_descend(tree_of(feed->array), feed->leaf_start - 1, 0);
        feed->leaf = leaf.node;
        feed->unread = leaf.node->count;
        feed->leaf_start = leaf.start;
    }
    return feed->leaf->slots[--feed->unread];
}

/* It looks at no item unless it must: the old array's height will do for any part of the new. */
static void fill_leaf(node *leaf, item_feed *shared) {
    item_feed feed = *shared;
    const unsigned count = leaf->capacity;
    unsigned nested = 0;
    for (unsigned i = 0; i < count; i++) {
        const slot item = next_from(&feed);
        leaf->slots[i] = item;
        nested += slot_is_node(item);
    }
    *shared = feed;
    leaf->count = (uint8_t)count;
    if (UNLIKELY((feed.array->flags & HOLDS_ANY) != 0))
        node_summarize(leaf);
    else
        node_describe(leaf, (summary){feed.array->height - 1U, 0}, nested, 0);
}

static void fill_tree(node *n, item_feed *feed) {
    if (n->kind != NODE_BRANCH) {
        fill_leaf(n, feed);
        return;
    }
    for (unsigned i = 0; i < n->count; i++)
        fill_tree(n->slots[i].as.node, feed);
    node_summarize(n);
}

state_status array_reorder(ledger *l, slot *place, const item_order *order) {
    node *const old = place->as.node;
    if (!ledger_reserve_many(l, count_nodes(old)))
        return STATE_ERR_NOMEM;
    slot root;
    TRY(build_frame(order->count, &root));

    item_feed feed = {.array = old,
                      .listed = order->kind == ORDER_LISTED ? order->listed.items : NULL,
                      .leaf_start = order->count};
    fill_tree(root.as.node, &feed);
    dissolve_tree(l, old);
    place->as.node = root.as.node;
    return STATE_OK;
}
