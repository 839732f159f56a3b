/*
 * The schema that a durable store holds. The core stores it, and has it checked through the
 * validator that is installed here when the library is loaded. The static library is one object, so
 * a reference to any of its names brings that along.
 */
#include "schema/check.h"

#include "durable/validator.h"

struct stored_schema {
    state_schema *schema;
    checker checker;
};

static void free_stored(stored_schema *stored) {
    checker_free(&stored->checker);
    state_schema_free(stored->schema);
    mem_free(stored, sizeof *stored);
}

static state_status compile_stored(state_value text, stored_schema **out) {
    state_schema *schema;
    *out = NULL;
    TRY(state_schema_new(text, NULL, &schema));
    if ((*out = mem_alloc(sizeof **out)) == NULL) {
        state_schema_free(schema);
        return STATE_ERR_NOMEM;
    }
    **out = (stored_schema){schema, {.schema = schema}};
    return STATE_OK;
}

static state_status check_stored(stored_schema *stored, state_value valid, state_value proposed) {
    return checker_run(&stored->checker, proposed, valid, NULL, NULL);
}

/* It runs before the program's own constructors, which may already open a store. */
__attribute__((constructor(101))) static void install_validator(void) {
    static const schema_validator validator = {compile_stored, check_stored, free_stored};
    durable_use_validator(&validator);
}

state_status state_set_schema(state_store *s, state_value schema) {
    REQUIRE(s);
    return durable_set_schema(s, schema);
}

state_status state_get_schema(state_store *s, state_value *out) {
    REQUIRE(out);
    *out = state_missing();
    REQUIRE(s);
    return durable_get_schema(s, out);
}
