/*
 * Arithmetic on frozen numbers, exact for what their text says. In binary 19.99 is no multiple of
 * 0.01, and 2^63 - 1 has no double. So where doubles cannot decide, decimal digits do: a double
 * stands for its shortest spelling, which is what its author wrote.
 */
#ifndef SCHEMA_NUMERIC_H
#define SCHEMA_NUMERIC_H

#include "value/value.h"

typedef enum { IS_LESS = 1, IS_EQUAL = 2, IS_GREATER = 4, IS_UNORDERED = 0 } numeric_order;

bool numeric_is_finite(state_value number);
bool numeric_is_integer(state_value number);

/* IS_UNORDERED if either is NaN. */
numeric_order numeric_compare(state_value a, state_value b);

/* A positive number, as `digits` times ten to the `exponent`. The digits do not end in 0. */
typedef struct {
    uint64_t digits;
    int64_t exponent;
} divisor;

enum { DIVISOR_DIGITS = 18 };

/* For a positive, finite number. False if it has more than DIVISOR_DIGITS. */
bool divisor_of(state_value number, divisor *out);

bool numeric_is_multiple(state_value number, divisor d);

#endif
