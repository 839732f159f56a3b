/* Equality of content. */
#ifndef VALUE_EQUAL_H
#define VALUE_EQUAL_H

#include "value/time.h"
#include "value/value.h"

/* state_equal() of two slots. NULL stands for the missing value. */
bool slots_equal(const slot *a, const slot *b) FOR_PARTS(slots_equal);

/* For the roots of two arrays or of two objects. */
bool containers_equal(const node *a, const node *b);

/* Whether two values are both arrays or both objects, with the same indices or set of keys. */
bool same_keys(state_value a, state_value b);

/*
 * state_equal() that does not look into nested containers: two members that are both arrays or both
 * objects count as equal. For frozen values.
 */
bool shallow_equal(state_value a, state_value b);

/* What equality and the content hash must agree on. */

/* The text of any string or link. That of a time literal is spelled in `time`. */
span string_text(state_value string, char time[TIME_SIZE]);

/* Whether no later member of a literal object has the key of member `i`. */
bool literal_member_counts(state_value object, size_t i);

/* Freezes a literal object that is too large to search. False if it is none, or if that fails. */
bool freeze_if_large(state_value v, state_value *out);

#endif
