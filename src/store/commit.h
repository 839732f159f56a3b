/* The way of a commit: draft, refreeze, guards, publish, notify. */
#ifndef STORE_COMMIT_H
#define STORE_COMMIT_H

#include "patch/changes.h"

#include <state/store.h>

/* A change of the root that has passed the guards. All of it is borrowed. */
typedef struct {
    state_value before, after;
    change_tree *changes;    /* with the record, if one was kept; it is built on demand */
    uint64_t since, version; /* of the two roots */
    const state_update_options *options; /* never NULL */
    bool restores;                       /* it comes from store_revise() */
    bool foreign;                        /* it comes from store_apply_foreign() */
} commit;

/*
 * A transaction that moves through the history, and so makes no step. `fn` may fill in the options.
 * Guards and listeners run as ever. On a durable store it may give LOST_RACE.
 */
state_status store_revise(state_store *s, state_update_fn fn, void *ctx,
                          const state_update_options *options);

#endif
