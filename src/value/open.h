/* Moving slots about in open nodes. Their marks go with them. */
#ifndef VALUE_OPEN_H
#define VALUE_OPEN_H

#include "value/ledger.h"

/* An empty open node without an origin. NULL if there is no memory. */
node *open_new(node_kind kind, unsigned capacity);

/* Notes that slots, or the ends of a branch's children, have moved. */
static inline void open_reshape(node *n) {
    n->flags = (uint8_t)((n->flags | NODE_RESHAPED) & ~NODE_DENSE);
}

/* Notes a write at or below slot `i`. */
static inline void open_mark(node *n, unsigned i) {
    n->marks |= (uint16_t)(1U << i);
    n->flags &= (uint8_t)~NODE_UNCHANGED;
}

/*
 * Opens and marks the nodes along a trail from *s, and gives the slot at its end. There is then
 * room for one more entry. NULL if there is no memory.
 */
static ALWAYS_INLINE slot *open_along(ledger *l, slot *s, const uint8_t *steps, size_t count) {
    const uint8_t *const end = steps + count;
    if (!ledger_reserve_many(l, count + 1))
        return NULL;
    for (; steps < end && !node_is_frozen(s->as.node); s = &s->as.node->slots[*steps++])
        open_mark(s->as.node, *steps);

    /* Going down through the origins, no step has to wait for the copy before it. */
    ledger_entry *const entries = l->entries.items;
    size_t entry = l->entries.count;
    for (const slot *from = s; steps < end; entry++) {
        const unsigned i = *steps++;
        node *origin = from->as.node;
        ASSUME(i < FANOUT);
        node *clone = node_clone(entries, entry, s, origin, 0, 1U << i);
        if (UNLIKELY(clone == NULL)) {
            s = NULL;
            break;
        }
        from = &origin->slots[i];
        s = &clone->slots[i];
    }
    l->entries.count = entry;
    return s;
}

/* One such step: opens the node at *place, and marks its slot `i`. NULL if there is no memory. */
static ALWAYS_INLINE node *open_through(ledger *l, slot *place, unsigned i) {
    node *n = place->as.node;
    ASSUME(i < FANOUT);
    if (!node_is_frozen(n)) {
        open_mark(n, i);
        return n;
    }
    if (!ledger_reserve(l) ||
        (n = node_clone(l->entries.items, l->entries.count, place, n, 0, 1U << i)) == NULL)
        return NULL;
    l->entries.count++;
    return n;
}

/* Inserts a marked slot. There is room. */
void open_insert(node *n, unsigned i, slot s);

/* The same at the end. */
static inline void open_append(node *n, slot s) {
    n->marks |= (uint16_t)(1U << n->count);
    n->slots[n->count++] = s;
    open_reshape(n);
}

slot open_take(node *n, unsigned i);

/* Drops the slots that have a bit in `gone`. There is room for their entries. */
void open_drop(ledger *l, node *n, unsigned gone);

/* Moves slots between two neighbours until `left` has `count`. There is room. */
void open_balance(node *left, node *right, unsigned count);

/*
 * Inserts into a full node, and gives the new neighbour to its right. With `append`, that gets the
 * new slot alone and `n` is not written. NULL if there is no memory.
 */
node *open_split(node *n, unsigned i, slot s, bool append);

/* Lets `heir` stand for the container whose root `root` was, so that it has the same origin. */
void open_succeed(node *heir, node *root);

#endif
