/*
 * Writing a number. A double's digits are found by Giulietti's Schubfach method: scale the interval
 * of numbers that round to it until it is between 1 and 10 wide. It then holds at most one multiple
 * of ten, which is shortest, and otherwise one of the two integers next to the double.
 */
#include "json/number.h"

#include "json/powers.h"
#include "json/words.h"

/* Where the point may stand, counted from the first digit, before an exponent takes its place. */
enum { POINT_MIN = -5, POINT_MAX = 16 };

enum { EIGHT_DIGITS = 100000000 };

/* digits * 10^exponent */
typedef struct {
    uint64_t digits;
    int exponent;
} scaled;

static inline char *write_eight(char *at, uint64_t n) {
    word_store(at, spread_digits(n) | EACH_BYTE('0'));
    return at + WORD_SIZE;
}

static inline char *write_up_to_eight(char *at, uint64_t n) {
    size_t length;
    word_store(at, decimal_word(n, &length));
    return at + length;
}

static inline char *write_unsigned(char *at, uint64_t n) {
    if (n < EIGHT_DIGITS)
        return write_up_to_eight(at, n);
    const uint64_t upper = n / EIGHT_DIGITS;
    if (upper < EIGHT_DIGITS)
        at = write_up_to_eight(at, upper);
    else
        at = write_eight(write_up_to_eight(at, upper / EIGHT_DIGITS), upper % EIGHT_DIGITS);
    return write_eight(at, n % EIGHT_DIGITS);
}

char *integer_write(char *at, int64_t integer) {
    if (integer >= 0 && integer < 100) {
        const int small = (int)integer;
        *at = (char)('0' + small / 10);
        at += small >= 10;
        *at = (char)('0' + small % 10);
        return at + 1;
    }
    *at = '-';
    return write_unsigned(at + (integer < 0), integer < 0 ? -(uint64_t)integer : (uint64_t)integer);
}

/* The integer part of the product, made odd if there is a fraction, so that it compares right. */
static inline uint64_t scale_to_odd(wide power, uint64_t n) {
    const wide product = wide_scale(power, n);
    return product.high | (product.low > 1);
}

/* For the bits of a positive double. The digits may end in zeros. */
static scaled shortest(uint64_t bits) {
    const uint64_t fraction = bits & (HIDDEN_BIT - 1);
    const int field = (int)(bits >> FRACTION_BITS);
    const uint64_t significand = field > 0 ? HIDDEN_BIT | fraction : fraction;
    const int binary = MAX(field, 1) - EXPONENT_BIAS;

    /* floor(log10()) of the interval's width. Below a power of two the doubles are denser. */
    const bool lopsided = fraction == 0 && field > 1;
    const int exponent = (binary * 1262611 - (lopsided ? 524031 : 0)) >> 22;
    wide power = power_of_ten(-exponent);
    power.low += exponent > 0 || -exponent > POWER_EXACT_MAX;

    /* In quarters. The ends of the interval round to the double only if that is even. */
    const int shift = binary + log2_of_power(-exponent) + 1;
    const uint64_t odd = significand & 1;
    const uint64_t lowest = scale_to_odd(power, (4 * significand - 2 + lopsided) << shift) + odd;
    const uint64_t middle = scale_to_odd(power, 4 * significand << shift);
    const uint64_t highest = scale_to_odd(power, (4 * significand + 2) << shift) - odd;

    const uint64_t tens = highest / 40;
    if (40 * tens >= lowest)
        return (scaled){tens, exponent + 1};
    const uint64_t below = middle / 4;
    const bool nearer_above = middle % 4 + below % 2 > 2;
    const bool above = (4 * below < lowest) | (nearer_above & (4 * below + 4 <= highest));
    return (scaled){below + above, exponent};
}

static inline void strip_zeros(scaled *n, uint64_t power, int zeros) {
    if (n->digits % power == 0) {
        n->digits /= power;
        n->exponent += zeros;
    }
}

/* Spells `count` digits, which are followed by zeros, with the point after `point` of them. */
static char *place_point(char *at, const char *digits, int count, int point) {
    enum { MOST = 3 * WORD_SIZE };
    if (point < POINT_MIN || point > POINT_MAX) {
        at[0] = digits[0];
        at[1] = '.';
        memcpy(at + 2, digits + 1, MOST);
        at += count > 1 ? count + 1 : 1;
        *at = 'e';
        return integer_write(at + 1, point - 1);
    }
    if (point <= 0) {
        word_store(at, word_load("0.000000"));
        memcpy(at + 2 - point, digits, MOST);
        return at + 2 - point + count;
    }
    memcpy(at, digits, POINT_MAX);
    at[point] = '.';
    memcpy(at + point + 1, digits + point, MOST);
    return at + 1 + MAX(count, point + 1);
}

char *double_write(char *at, double real) {
    uint64_t bits;
    memcpy(&bits, &real, sizeof bits);
    *at = '-';
    at += bits >> 63;
    bits &= INT64_MAX;

    scaled n = bits != 0 ? shortest(bits) : (scaled){0, 0};
    if (n.digits % 10 == 0 && bits != 0) {
        strip_zeros(&n, EIGHT_DIGITS, 8);
        strip_zeros(&n, 10000, 4);
        strip_zeros(&n, 100, 2);
        strip_zeros(&n, 10, 1);
    }
    char digits[NUMBER_ROOM];
    memset(digits, '0', sizeof digits);
    char *const end = write_unsigned(digits, n.digits);
    word_store(end, EACH_BYTE('0'));
    const int count = (int)(end - digits);
    return place_point(at, digits, count, count + n.exponent);
}
