/*
 * Checking recurses with the value and the schema together, and both may come from outside. At its
 * limit it takes about 1 MiB of stack, which a thread may not have. So a walk that has gone deep
 * asks where its stack ends, and fails before it gets there.
 */
#ifndef SCHEMA_STACK_H
#define SCHEMA_STACK_H

#include "schema/rule.h"

enum {
    SHALLOW_NESTING = 64,             /* any stack has room for this */
    NESTING_MAX = 4 * STATE_MAX_DEPTH /* four subschemas at each level of the deepest value */
};

/* All zero at the start of a walk. */
typedef struct {
    uintptr_t end; /* 0 if it cannot be known */
    bool asked;
} stack_bound;

/* STATE_ERR_LIMIT unless a walk that is `nesting` subschemas deep may go on with this one. */
state_status require_stack(stack_bound *bound, unsigned nesting, const rule *r, const slot *v);

#endif
