/* Works out the table of powers when the first double needs it. 10^n has the bits of 5^n. */
#include "json/powers.h"

#include "base/process_lock.h"

#include <stdbool.h>

wide powers[POWER_MAX - POWER_MIN + 1];
atomic_bool powers_ready;

/* Room for 128 bits more than 5^-POWER_MIN has. */
enum { LIMBS = 32, WIDE_LIMBS = 4 };

typedef struct {
    uint32_t limbs[LIMBS]; /* the lowest first */
} big;

static void multiply_by_five(big *n) {
    uint64_t carry = 0;
    for (int i = 0; i < LIMBS; i++) {
        carry += (uint64_t)n->limbs[i] * 5;
        n->limbs[i] = (uint32_t)carry;
        carry >>= 32;
    }
}

/* Rounding down at each step gives the same as rounding down once. */
static void divide_by_five(big *n) {
    uint64_t rest = 0;
    for (int i = LIMBS - 1; i >= 0; i--) {
        rest = rest << 32 | n->limbs[i];
        n->limbs[i] = (uint32_t)(rest / 5);
        rest %= 5;
    }
}

/* The 64 bits from limb `top` down, without the first `skip` of that limb. */
static uint64_t bits_at(const big *n, int top, int skip) {
    const uint64_t upper = (uint64_t)n->limbs[top] << 32 | n->limbs[top - 1];
    return upper << skip | (uint64_t)n->limbs[top - 2] >> (32 - skip);
}

/* `n` is at least 2^128. */
static wide leading_bits(const big *n) {
    int top = LIMBS - 1;
    while (top > WIDE_LIMBS && n->limbs[top] == 0)
        top--;
    const int skip = __builtin_clz(n->limbs[top]);
    return (wide){bits_at(n, top, skip), bits_at(n, top - 2, skip)};
}

static void fill_table(void) {
    big rising = {.limbs[WIDE_LIMBS] = 1};
    for (int exponent = 0; exponent <= POWER_MAX; exponent++) {
        powers[exponent - POWER_MIN] = leading_bits(&rising);
        multiply_by_five(&rising);
    }
    big falling = {.limbs[LIMBS - 1] = 1};
    for (int exponent = -1; exponent >= POWER_MIN; exponent--) {
        divide_by_five(&falling);
        powers[exponent - POWER_MIN] = leading_bits(&falling);
    }
}

void powers_prepare(void) {
    process_once(&powers_ready, fill_table);
}
