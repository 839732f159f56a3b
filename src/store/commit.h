/* The way of a commit: draft, refreeze, guards, publish, notify. */
#ifndef STORE_COMMIT_H
#define STORE_COMMIT_H

#include <state/store.h>

/* A change of the root that has passed the guards. All of it is borrowed. */
typedef struct {
    state_value before, after;
    uint64_t version;
    const state_update_options *options; /* never NULL */
    bool restores;                       /* it comes from store_restore() */
    bool foreign;                        /* it comes from store_apply_foreign() */
} commit;

/*
 * Commits a frozen value as the root, keeping its very nodes. Guards and listeners run as ever. On
 * a durable store it may give LOST_RACE.
 */
state_status store_restore(state_store *s, state_value root, const state_update_options *options);

#endif
