/* Numbers by what they are worth, however they are held. */
#ifndef VALUE_NUMBER_H
#define VALUE_NUMBER_H

#include "value/value.h"

/* Whether a number is exactly an integer of 64 bits, or exactly a double. */
bool number_is_int(state_value number, int64_t *out) FOR_PARTS(number_is_int);
bool number_is_double(state_value number, double *out) FOR_PARTS(number_is_double);

bool numbers_equal(state_value a, state_value b);

/* Bits on which equal numbers agree. */
uint64_t number_fingerprint(state_value number);

/*
 * Set for good once the process has made a NaN or an infinity, which only state_double() does.
 * Until then nobody needs to search a state for one.
 */
extern atomic_bool non_finite_number_made;

#endif
