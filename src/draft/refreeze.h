/*
 * The refreeze pass. It follows the marks, so it visits only what was written. From the bottom up
 * it freezes each open node, or puts the old node back where the content has ended up equal.
 */
#ifndef DRAFT_REFREEZE_H
#define DRAFT_REFREEZE_H

#include "value/ledger.h"
#include "value/memo.h"

/*
 * A container that came from outside the transaction is loose: any part of it may equal the old
 * part at that path. Its slot says so until the pass has looked.
 */
static inline bool slot_is_loose(slot s) {
    return slot_tag(s) >= TAG_ARRAY && slot_aux(s) != 0;
}

static inline void slot_loosen(slot *s) {
    if (slot_tag(*s) >= TAG_ARRAY)
        slot_store(s, slot_pointing(slot_tag(*s), s->as.counted, 1));
}

/* An open node whose marked slots are being visited. */
typedef struct {
    slot *place;
    const node *against; /* the old container that the values are compared with, if any */
    node *twin;          /* the node in the same place of that one's tree, if any */
    const slot *old;     /* for a container's root: the old value at its path, if any */
    size_t start;        /* in an array: the index of the first item */
    unsigned pending;    /* the marks that are left */
    unsigned flags;
} refreeze_frame;

/* Its stack is on the heap, since each level of nesting can be a tree of several. */
typedef struct {
    VECTOR(refreeze_frame) frames;
    repetition loose; /* the pairs that this pass has opened to reconcile them */
    size_t cloned, reused;
    bool verbatim; /* see transaction_keep_verbatim() */
} refreezer;

/* Freezes *place, whose path had `old` before. That may be NULL. */
state_status refreeze(refreezer *r, ledger *l, slot *place, const slot *old);

/*
 * The whole pass, for a transaction that has only put scalars in the place of others. Every clone
 * then lines up with its origin, and the ledger read backwards has them from the bottom up.
 */
state_status refreeze_scalars(refreezer *r, ledger *l, size_t first_entry, size_t writes);

#endif
