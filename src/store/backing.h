/*
 * What a store knows of the log behind it, if it is durable. The rest is in durable/.
 *
 *     enter, the transaction, guards, events, append, publish, leave, delivery
 *
 * Appending is the last step that can fail, so what is stored is published. The log is left before
 * delivery, so no listener holds up another process. All but `close` runs under the writer lock.
 */
#ifndef STORE_BACKING_H
#define STORE_BACKING_H

#include "store/commit.h"

/*
 * Not a public status: another process has committed first, and the transaction is to run again.
 * The last error is STATE_ERR_CONFLICT, for a caller that cannot do that.
 */
#define LOST_RACE ((state_status)31)

typedef struct backing {
    /*
     * Takes the log for writing and applies others' commits. Does nothing if it is taken. A caller
     * that `repeats` after LOST_RACE lets it guess that there are none.
     */
    state_status (*enter)(struct backing *b, bool repeats);

    /* May give LOST_RACE. */
    state_status (*append)(struct backing *b, const commit *c);

    /* Passes on the transaction's status, or after a wrong guess LOST_RACE. The log may be free. */
    state_status (*leave)(struct backing *b, state_status status);

    /* Stops the threads, stores what is pending, and frees `b`. */
    void (*close)(struct backing *b);

    /*
     * It stores commits later, so it never catches up or loses a race, and needs no `leave`. Its
     * `append` is only a check, which reads the two roots, the version and the options.
     */
    bool lags;
} backing;

/*
 * Commits what another process has stored as `version`. It passes no guard and makes no undo step.
 * Every write of `fn` counts, also one of an equal value, so that key order and the spelling of
 * numbers end up as the writer has them. The caller holds the writer lock, and sees to delivery.
 */
state_status store_apply_foreign(state_store *s, state_update_fn fn, void *ctx,
                                 const state_update_options *options, uint64_t version);

/* Goes to a later version that has the same state. */
void store_skip_to(state_store *s, uint64_t version);

#endif
