/* A guard for the whole state that the present state must pass too. Schemas are enforced so. */
#ifndef STORE_INVARIANT_H
#define STORE_INVARIANT_H

#include "base/compiler.h"

#include <state/guard.h>

/*
 * Calls `fn` with the present root, as STATE_ADDED, and if it agrees makes it a guard of "". No
 * commit comes between the two. `cleanup` gets the context when the guard ends, or at once after a
 * failure. `out` may be NULL.
 */
state_status store_keep_invariant(state_store *s, state_guard_fn fn, void *ctx,
                                  state_cleanup_fn cleanup, state_subscription **out)
    FOR_PARTS(store_keep_invariant);

#endif
