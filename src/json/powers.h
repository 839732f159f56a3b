/* Powers of ten to 128 bits, with which doubles are read and written. */
#ifndef JSON_POWERS_H
#define JSON_POWERS_H

#include "base/compiler.h"

#include <stdatomic.h>
#include <stdint.h>

/* A positive double is (HIDDEN_BIT + fraction) * 2^(exponent field - EXPONENT_BIAS). */
enum { FRACTION_BITS = 52, EXPONENT_BIAS = 1075, EXPONENT_INFINITE = 2047 };
#define HIDDEN_BIT (UINT64_C(1) << FRACTION_BITS)

enum { POWER_MIN = -342, POWER_MAX = 324, POWER_EXACT_MAX = 55 };

typedef struct {
    uint64_t high, low;
} wide;

static inline wide wide_product(uint64_t a, uint64_t b) {
#ifdef __SIZEOF_INT128__
    __extension__ const unsigned __int128 product = (unsigned __int128)a * b;
    return (wide){(uint64_t)(product >> 64), (uint64_t)product};
#else
    const uint64_t lower = (a >> 32) * (uint32_t)b + ((uint64_t)(uint32_t)a * (uint32_t)b >> 32);
    const uint64_t upper = (uint32_t)a * (b >> 32) + (uint32_t)lower;
    return (wide){(a >> 32) * (b >> 32) + (lower >> 32) + (upper >> 32), a * b};
#endif
}

/* The upper 128 of the product's 192 bits. */
static inline wide wide_scale(wide a, uint64_t b) {
    const wide upper = wide_product(a.high, b);
    const uint64_t low = upper.low + wide_product(a.low, b).high;
    return (wide){upper.high + (low < upper.low), low};
}

/* floor(log2(10^exponent)), for the exponents of the table. */
static inline int log2_of_power(int exponent) {
    return exponent * 1741647 >> 19;
}

extern wide powers[POWER_MAX - POWER_MIN + 1];
extern atomic_bool powers_ready;
COLD void powers_prepare(void);

/* The leading 128 bits of 10^exponent, rounded down. They are exact from 0 to POWER_EXACT_MAX. */
static inline wide power_of_ten(int exponent) {
    if (UNLIKELY(!atomic_load_explicit(&powers_ready, memory_order_acquire)))
        powers_prepare();
    return powers[exponent - POWER_MIN];
}

#endif
