/* Guards: they see each matching change before it is published, and can refuse its transaction. */
#ifndef STATE_GUARD_H
#define STATE_GUARD_H

#include <state/watch.h>

STATE_BEGIN_DECLS

/*
 * Anything but STATE_OK refuses, and is what the writer gets; state_fail() adds a message.
 * `change->root` is the proposed state. A guard sees a function itself, not its result.
 */
typedef state_status (*state_guard_fn)(const state_change *change, void *ctx);

/* Guards every way of writing, from the next commit until state_unwatch(). `out` may be NULL. */
STATE_API state_status state_guard(state_store *s, const char *pattern, state_guard_fn fn,
                                   void *ctx, state_subscription **out);

/* The first two describe a container, and so hold from the moment that there is a value. */
typedef enum {
    STATE_SEALED,           /* no key or index comes or goes; values may change */
    STATE_READONLY_SHALLOW, /* keys and scalar members are fixed; nested containers may be edited */
    STATE_READONLY          /* nothing at or below the path changes, comes or goes */
} state_protection;

/* A guard that refuses with STATE_ERR_READONLY and names the path. `out` may be NULL. */
STATE_API state_status state_protect(state_store *s, const char *pattern, state_protection p,
                                     state_subscription **out);

STATE_END_DECLS

#endif
