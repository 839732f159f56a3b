/*
 * The refreeze pass ends a transaction. It turns the open nodes into frozen ones, and makes sure
 * that whatever has the content that it had before is also the node that it was before. Readers,
 * listeners and diffs can then take "same node" for "no change", and a commit that changes nothing
 * is no commit.
 *
 * It follows the marks, so it visits only what was written, and it works from the bottom up. By the
 * time that it reaches a node, each child that is equal to the old one *is* the old one, so the
 * node is judged by comparing a few slots bit for bit. It has three outcomes:
 *
 *   - The node is still `unchanged`, or all its marked slots are back to what they were. The node
 *     that it was cloned from takes its place, with the whole subtree.
 *   - It has become equal to the node that used to stand there. That one takes its place.
 *   - Otherwise it is frozen.
 *
 * The first two differ when a value has been moved or replaced. So the pass knows of four older
 * things. Here task 1 was removed, and then the title of what had been task 2 was set:
 *
 *     before   [ task 0 | task 1 | task 2 ]        the array's `origin`, `old` and `against`
 *                          ^ old    ^ origin and against of task 2'
 *     open     [ task 0 | task 2' ]
 *
 *   origin    the frozen node that this one was cloned from. It follows the value.
 *   old       for the root of a container: what its path had before. It follows the path.
 *   against   the container whose children give this one's children their `old`. That is `old`
 *             itself, unless the items have shifted and `old` is a stranger. Then it is `origin`.
 *   twin      the node of `against` that covers the same positions as this one, while the two trees
 *             have the same structure. It saves looking each child up.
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

/* An open container that the pass has still to finish. */
typedef struct {
    slot *holder;
    node *against;   /* may be NULL */
    const slot *old; /* likewise */
    uint32_t parent; /* the number of the frame of the container that it is in */
    unsigned flags;
} refreeze_frame;

/* Containers wait on the heap, as they nest too deep for the stack. Their chunks do not. */
typedef struct {
    VECTOR(refreeze_frame) frames;
    repetition loose; /* the pairs that this pass has opened to reconcile them */
    size_t cloned, reused;
    bool keys_gone, keys_may_return; /* a member was removed; and one was added after that */
    bool verbatim;                   /* see transaction_keep_verbatim() */
} refreezer;

/* Freezes *holder, whose path had `old` before. That may be NULL. */
state_status refreeze(refreezer *r, ledger *l, slot *holder, const slot *old);

/*
 * The whole pass, for a transaction in which no slot has moved: it has only put scalars in the
 * place of others, or only appended to leaves that had room. Each clone is then where the ledger
 * says, and the ledger read backwards has them from the bottom up. These are kept beside the
 * general pass because they take a fifth of its instructions, and most commits are of these kinds.
 * Unless a scalar was `rewritten`, no write has been taken back, and nothing is compared.
 */
state_status refreeze_scalars(refreezer *r, ledger *l, size_t first_entry, bool rewritten);
void refreeze_appended(refreezer *r, const ledger *l, size_t first_entry);

#endif
