/* Equality of content. */
#ifndef VALUE_EQUAL_H
#define VALUE_EQUAL_H

#include "value/value.h"

/* state_equal() of two slots. NULL stands for the missing value. */
bool slots_equal(const slot *a, const slot *b);

/* Whether two values are both arrays or both objects, with the same indices or set of keys. */
bool same_keys(state_value a, state_value b);

/*
 * state_equal() that does not look into nested containers: two members that are both arrays or both
 * objects count as equal. For frozen values.
 */
bool shallow_equal(state_value a, state_value b);

#endif
