/* Growing the container in a variable. Each step is a transaction, and copies one path of nodes. */
#include "base/error.h"
#include "draft/single.h"
#include "path/segment.h"

#include <state/pack.h>

static state_status grow_variable(state_value *variable, state_type type, single_write a) {
    if (value_is_missing(*variable))
        return FAIL(STATE_ERR_ARGUMENT,
                    "the variable holds the missing value: start it as state_%s(NULL, 0)",
                    state_type_name(type));
    TRY(value_expect(*variable, type));
    state_value grown;
    TRY(state_produce(*variable, write_single, &a, &grown));
    state_release(*variable);
    *variable = grown;
    return STATE_OK;
}

state_status state_append(state_value *array, state_value item) {
    REQUIRE(array);
    return grow_variable(array, STATE_TYPE_ARRAY, (single_write){"/-", item});
}

state_status state_put(state_value *object, const char *key, state_value v) {
    REQUIRE(object);
    REQUIRE(key);
    buffer path = {0};
    state_status status = pointer_append_key(&path, span_of(key));
    if (status == STATE_OK)
        status = grow_variable(object, STATE_TYPE_OBJECT, (single_write){path.items, v});
    VECTOR_FREE(&path);
    return status;
}
