/* Moving slots about in open nodes. Their marks go with them. */
#ifndef VALUE_OPEN_H
#define VALUE_OPEN_H

#include "value/ledger.h"

/* An empty open node without an origin. NULL if there is no memory. */
node *open_new(node_kind kind, unsigned capacity);

static inline void open_mark(node *n, unsigned i) {
    n->marks |= (uint16_t)(1U << i);
}

/* Inserts a marked slot. There is room. */
void open_insert(node *n, unsigned i, slot s);

slot open_take(node *n, unsigned i);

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
