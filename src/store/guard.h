/* Guards and protections. */
#ifndef STORE_GUARD_H
#define STORE_GUARD_H

#include "store/commit.h"

#include <state/guard.h>

/* Shows a proposed commit to its guards, and returns the first refusal. */
state_status guards_check(state_store *s, const commit *c);

/* "sealed" and so on, or NULL for a number that is none. */
const char *protection_name(state_protection p);

#endif
