/* Growing the container in a variable. Each step is a transaction, and copies one path of nodes. */
#include "base/error.h"
#include "value/value.h"

#include <state/draft.h>
#include <state/pack.h>

/* Appends the value of a member without a key, and sets any other. */
static state_status add_element(state_draft container, void *ctx) {
    const state_member *element = ctx;
    if (element->key == NULL)
        return state_draft_push(container, "", element->value);
    return state_draft_set(state_draft_field(container, element->key), "", element->value);
}

static state_status grow_variable(state_value *variable, state_type type, state_member element) {
    if (value_is_missing(*variable))
        return FAIL(STATE_ERR_ARGUMENT,
                    "the variable holds the missing value: start it as state_%s(NULL, 0)",
                    state_type_name(type));
    TRY(value_expect(*variable, type));
    state_value grown;
    TRY(state_produce(*variable, add_element, &element, &grown));
    state_release(*variable);
    *variable = grown;
    return STATE_OK;
}

state_status state_append(state_value *array, state_value item) {
    REQUIRE(array);
    return grow_variable(array, STATE_TYPE_ARRAY, (state_member){NULL, item});
}

state_status state_put(state_value *object, const char *key, state_value v) {
    REQUIRE(object);
    REQUIRE(key);
    return grow_variable(object, STATE_TYPE_OBJECT, (state_member){key, v});
}
