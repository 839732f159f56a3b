/*
 * The life of a transaction, as its owner drives it:
 *
 *     begin, edits through drafts, finish, [revert], ... apply the counts
 *
 * Counts are not kept up while it runs (value/ledger.h). Until they are applied, every root and
 * value that earlier transactions on the same object replaced is still whole, so the owner can hand
 * them to listeners, and run further transactions, without taking references.
 */
#ifndef DRAFT_TRANSACTION_H
#define DRAFT_TRANSACTION_H

#include "draft/workspace.h"

/* One object serves any number of transactions, one at a time. NULL if there is no memory. */
transaction *transaction_new(struct state_store *owner);

/* Rolls back a transaction that is still open on this thread, and applies the counts. */
void transaction_free(transaction *t);

/*
 * Starts from `base`, a frozen value that came through an out-parameter, and gives the draft of the
 * root. The owner keeps its value, and may go on showing it to other threads.
 */
static ALWAYS_INLINE state_draft transaction_begin(transaction *t, state_value base) {
    const slot root = slot_of(base);
    t->serial = (LIKELY(t->serial % SERIAL_BLOCK != 0) ? t->serial : take_serial_block()) + 1;
    t->outer = innermost_transaction;
    innermost_transaction = t;
    t->base = root;
    t->root = root;
    t->first_entry = t->ledger.entries.count;
    t->layout = FIRST_LAYOUT;
    t->has_set_scalars = t->rewritten = false;
    t->status = STATE_OK;
    t->open = true;
    t->broken = t->restored = t->calling = t->comparing = t->recording = t->slots_moved = false;
    t->root_handle.original = root;
    t->root_handle.children.top = NULL;
    t->root_handle.trail.layout = FIRST_LAYOUT;
    t->last_get.path = 0;
    t->refreezer.cloned = t->refreezer.reused = 0;
    t->refreezer.keys_gone = t->refreezer.keys_may_return = t->refreezer.verbatim = false;
    return draft_of(t, &t->root_handle);
}

/*
 * Before the first write: what draft_put() and its like write stays as it is written, even where it
 * equals the old value. Equal values may differ in key order and in the spelling of numbers, and a
 * copy of another process's state must not.
 */
static inline void transaction_keep_verbatim(transaction *t) {
    t->refreezer.verbatim = true;
}

/* Before the first write: has the edits noted in t->record. */
static inline void transaction_keep_record(transaction *t) {
    enum { KEPT_WORDS = 1 << 12 };
    if (UNLIKELY(t->record.words.capacity > KEPT_WORDS))
        record_free(&t->record);
    record_clear(&t->record);
    t->recording = t->infers_moves = true;
}

/* Moves *draft to `path` below it. If nothing is there, the transaction fails. */
state_status transaction_narrow(transaction *t, const char *path, state_draft *draft);

/* Calls `fn`, and fails the transaction if that fails. */
void transaction_call(transaction *t, state_update_fn fn, state_draft draft, void *ctx);

/* Makes a frozen value the root just as it is, without reconciling. Nothing was written before. */
void transaction_restore(transaction *t, state_value root);

/*
 * The owner of a draft's transaction, or else NULL with the last error set: STATE_ERR_STALE, or
 * STATE_ERR_NESTED while a callback of the transaction runs.
 */
static inline struct state_store *transaction_owner(state_draft d) {
    const transaction *t = transaction_of(d);
    if (LIKELY(t != NULL && !t->calling && !t->comparing))
        return t->owner;
    if (t == NULL)
        (void)fail_stale();
    else
        (void)state_fail(STATE_ERR_NESTED,
                         "a transaction cannot be ended from inside its own callback");
    return NULL;
}

typedef struct {
    state_value root; /* missing if nothing changed */
    size_t cloned, reused;
} outcome;

/*
 * Ends the drafts and refreezes. After a failure, the first of any write included, or if nothing
 * changed, all is as before. Otherwise the reference of `base` has passed to the new root: the
 * owner overwrites the one with the other and does not release `base`, or else calls
 * transaction_revert().
 */
state_status transaction_finish(transaction *t, outcome *out);

/* Undoes a transaction that is open, or that has just finished with a new root. It cannot fail. */
void transaction_revert(transaction *t);

/*
 * Applies the deferred counts that are due, and frees what nobody holds. That runs destructors,
 * which may start further transactions. Call it between transactions, when no replaced value is in
 * use: after a commit, and before the next, since a kept version may have gone in between.
 */
static inline void transaction_apply_counts(transaction *t) {
    if (t->ledger.entries.count > 0 && !t->open)
        ledger_apply_due(&t->ledger);
}

#endif
