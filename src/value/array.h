/* Arrays: a tree whose positions are the indices. */
#ifndef VALUE_ARRAY_H
#define VALUE_ARRAY_H

#include "value/tree.h"

/* Item `index`, or NULL. `t` may be NULL. */
static ALWAYS_INLINE const slot *array_find(const node *array, size_t index, trail *t) {
    uint64_t position = index;
    const node *leaf = tree_find(array, &position, t);
    if (position >= leaf->count)
        return NULL;
    trail_add(t, (unsigned)position);
    return &leaf->slots[position];
}

/* These edit the array at *place, a slot of an open node. The index is in range. */

/*
 * These take over `item`, also when they fail. An append sets *moved unless it has only cloned the
 * way to a leaf with room, which leaves every earlier clone where it is.
 */
state_status array_insert(ledger *l, slot *place, size_t index, slot item);
state_status array_append(ledger *l, slot *place, slot item, bool *moved);

state_status array_remove(ledger *l, slot *place, size_t index);

/*
 * Inserts the items of the frozen array `source` from its item `first` on. Most go in by whole
 * leaves, which the two arrays then share, and those items are not marked.
 */
state_status array_insert_all(ledger *l, slot *place, size_t index, slot source, size_t first);

typedef struct {
    uint32_t start, end;
} item_range;

/* Removes items a leaf at a time. The ranges ascend, do not overlap, and none is empty. */
state_status array_remove_all(ledger *l, slot *place, const item_range *ranges, size_t count);

#endif
