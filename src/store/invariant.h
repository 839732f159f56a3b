/*
 * Invariants: checks that every state of a store must pass, the present one included. Schemas are
 * enforced so. An invariant gets the two roots and no events. So unlike a guard it does not make
 * the store observed: it is on a list of its own, and a commit pays for nothing but the check.
 */
#ifndef STORE_INVARIANT_H
#define STORE_INVARIANT_H

#include "base/compiler.h"

#include <state/watch.h>

/* `valid` is a state that has passed, or is missing. It cannot write to the store. */
typedef state_status (*invariant_fn)(state_value valid, state_value proposed, void *ctx);

/*
 * Fails as `fn` does on the present state. `cleanup` gets the context when the invariant ends, or
 * at once after a failure. `out` may be NULL.
 */
state_status invariant_add(state_store *s, invariant_fn fn, void *ctx, state_cleanup_fn cleanup,
                           state_subscription **out) FOR_PARTS(invariant_add);

/*
 * An invariant of the library's own that always holds, and so only hears of each commit before it
 * is published, however delivery is timed. NULL if there is no memory. Needs the writer lock.
 */
state_subscription *announcer_add(state_store *s, invariant_fn fn, void *ctx);

/* These are for the end of a transaction that has made `root`. */

state_status invariants_check(state_store *s, state_value root);

/* Another process's commit cannot be refused. If it fails a check, it is no ground for the next. */
void invariants_note(state_store *s, state_value root);

#endif
