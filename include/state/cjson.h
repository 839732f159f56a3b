/* The bridge to cJSON trees. <state/state.h> does not include it. */
#ifndef STATE_CJSON_H
#define STATE_CJSON_H

#include <state/value.h>

#include <cjson/cJSON.h>

STATE_BEGIN_DECLS

/* Copies a cJSON tree into a frozen value. */
STATE_API state_status state_from_cjson(const cJSON *tree, state_value *out);

/*
 * Copies a value into a new tree, which cJSON_Delete() frees. STATE_ERR_TYPE, with the path: it
 * holds something that a cJSON tree cannot, such as a NUL in a string or an integer that no double
 * equals.
 */
STATE_API state_status state_to_cjson(state_value v, cJSON **out);

STATE_END_DECLS

#endif
