/* Putting the items of a frozen array in another order. */
#ifndef VALUE_ORDER_H
#define VALUE_ORDER_H

#include "base/vector.h"
#include "value/node.h"

#include <state/draft.h>

/* An item, and the index that it has in the array. */
typedef struct {
    const slot *value;
    size_t index;
} ranked_item;

/* An order of `count` items. The two that are commonest take no memory. */
typedef struct {
    enum { ORDER_SAME, ORDER_REVERSED, ORDER_LISTED } kind;
    size_t count;
    VECTOR(ranked_item) listed;
} item_order;

static inline item_order order_reversed(size_t count) {
    return (item_order){.kind = count > 1 ? ORDER_REVERSED : ORDER_SAME, .count = count};
}

/* Where the item comes from that the order puts at `index`. */
static inline size_t order_source(const item_order *order, size_t index) {
    if (order->kind == ORDER_LISTED)
        return order->listed.items[index].index;
    return order->kind == ORDER_REVERSED ? order->count - 1 - index : index;
}

static inline void order_free(item_order *order) {
    VECTOR_FREE(&order->listed);
}

/*
 * A stable sort. `fn` always gets the earlier item first, and may contradict itself. Items that are
 * in order, or strictly in the reverse, take one call each. The caller frees *out, come what may.
 */
state_status order_sorted(const node *array, state_compare_fn fn, void *ctx, item_order *out);

/* A frozen array of the items in that order, which is not ORDER_SAME. */
state_status array_reordered(const node *array, const item_order *order, slot *out);

#endif
