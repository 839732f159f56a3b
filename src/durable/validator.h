/*
 * The schema that a durable store holds.
 *
 * The schema is a JSON value in the log: a record sets it, and each checkpoint repeats it. So every
 * writer has the present one when it has caught up. The core cannot read a schema. It hands it to
 * the validator that the schema library has installed, and refuses to write if there is none.
 */
#ifndef DURABLE_VALIDATOR_H
#define DURABLE_VALIDATOR_H

#include "base/compiler.h"

#include <state/store.h>

/* A compiled schema, which the schema library defines. One thread uses it at a time. */
typedef struct stored_schema stored_schema;

typedef struct {
    state_status (*compile)(state_value schema, stored_schema **out);

    /*
     * Checks a frozen state. `valid` is an earlier state that keeps this schema, so what the two
     * share needs no second look. It is missing if there is none. Both are only borrowed.
     */
    state_status (*check)(stored_schema *schema, state_value valid, state_value proposed);

    void (*free)(stored_schema *schema);
} schema_validator;

/* For the whole process, from any thread. NULL removes it. */
void durable_use_validator(const schema_validator *validator) FOR_PARTS(durable_use_validator);

/*
 * Makes a commit that sets the schema and leaves the state as it is. Null removes the schema. It
 * fails if the schema does not compile or the present state breaks it.
 * STATE_ERR_ARGUMENT: the store is not durable.
 */
state_status durable_set_schema(state_store *s, state_value schema) FOR_PARTS(durable_set_schema);

/* The schema as of the store's version. STATE_ERR_NOT_FOUND: it holds none. */
state_status durable_get_schema(state_store *s, state_value *out) FOR_PARTS(durable_get_schema);

#endif
