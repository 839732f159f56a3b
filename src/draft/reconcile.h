/* Finding the parts of a replacement that the old value already has. */
#ifndef DRAFT_RECONCILE_H
#define DRAFT_RECONCILE_H

#include "value/ledger.h"

/*
 * What the container `old` has at the key or index of slot `i` of a leaf, whose first item has
 * index `start`. `likely`, which may be NULL, is a node of `old` that may well have the leaf's
 * keys.
 */
const slot *counterpart(const node *old, const node *likely, const node *leaf, size_t start,
                        unsigned i);

/*
 * Opens the frozen container at *place wherever it may have something in common with `old`, which
 * has its type, and leaves the containers there marked and loose for the refreeze pass.
 */
state_status mark_reusable_parts(ledger *l, slot *place, const node *old);

#endif
