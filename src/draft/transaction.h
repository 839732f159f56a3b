/*
 * The life of a transaction, as its owner drives it:
 *
 *     begin, edits through drafts, finish, [revert], ... settle
 *
 * Counts are not kept up while it runs (value/ledger.h). Until the settling, every root and value
 * that earlier transactions on the same object replaced is still whole, so the owner can hand them
 * to listeners, and run further transactions, without taking references.
 */
#ifndef DRAFT_TRANSACTION_H
#define DRAFT_TRANSACTION_H

#include "value/value.h"

#include <state/draft.h>

typedef struct transaction transaction;

/* One object serves any number of transactions, one at a time. NULL if there is no memory. */
transaction *transaction_new(void *owner);

/* Rolls back a transaction that is still open on this thread, and settles. */
void transaction_free(transaction *t);

/*
 * Starts from `base`, a frozen value that came through an out-parameter, and gives the draft of the
 * root. The owner keeps its value, and may go on showing it to other threads.
 */
state_draft transaction_begin(transaction *t, state_value base);

/* Moves *draft to `path` below it. If nothing is there, the transaction is doomed. */
state_status transaction_narrow(transaction *t, const char *path, state_draft *draft);

/* Calls `fn`, and dooms the transaction if it fails. */
void transaction_call(transaction *t, state_update_fn fn, state_draft draft, void *ctx);

/* Makes a frozen value the root just as it is, without reconciling. Nothing was written before. */
void transaction_restore(transaction *t, state_value root);

/* The owner of a draft's transaction. STATE_ERR_STALE. STATE_ERR_NESTED: a callback of it runs. */
state_status transaction_owner(state_draft d, void **owner);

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
 * Brings the counts up to date and frees what nobody holds. That runs destructors, which may start
 * further transactions. Call it between transactions, when no replaced value is in use.
 */
void transaction_settle(transaction *t);

/*
 * The same after a commit, except that it leaves a small debt for the next transaction_settle() if
 * somebody holds the replaced root: they will often have let go by then, and nothing is counted.
 */
void transaction_settle_soon(transaction *t);

#endif
