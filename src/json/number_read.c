/*
 * Reading a number. Up to 19 digits are multiplied by a 128-bit power of ten, as Eisel and Lemire
 * do. That settles the rounding unless the number is all but halfway between two doubles.
 */
#include "json/number.h"

#include "base/buffer.h"
#include "value/blob.h"
#include "json/powers.h"
#include "json/words.h"

#include <math.h>
#include <stdlib.h>

enum {
    DOUBLE_DIGITS = 17,   /* so many tell any double from its neighbours */
    SAFE_DIGITS = 19,     /* so many always fit in 64 bits */
    DECIDING_DIGITS = 768 /* no number halfway between two doubles has more */
};

/* An exponent beyond this outweighs all the digits that a text can have. */
#define EXPONENT_CAP INT64_C(100000000000)

/* A number without its sign: digits * 10^exponent. */
typedef struct {
    span digits;    /* with the point, if there is one */
    size_t count;   /* without it */
    uint64_t value; /* of the digits, modulo 2^64 */
    int64_t exponent;
} numeral;

static inline bool all_digits(uint64_t word) {
    const uint64_t values = word ^ EACH_BYTE('0');
    return ((values | (values + EACH_BYTE(0x80 - 10))) & EACH_BYTE(0x80)) == 0;
}

/* Joins neighbours three times: into pairs, fours and the whole. */
static inline uint64_t eight_digits(uint64_t word) {
    word ^= EACH_BYTE('0');
    word = (word * 10 + (word >> 8)) & UINT64_C(0x00ff00ff00ff00ff);
    word = (word * 100 + (word >> 16)) & UINT64_C(0x0000ffff0000ffff);
    return (uint32_t)(word * 10000 + (word >> 32));
}

static ALWAYS_INLINE const char *read_digits(const char *at, const char *end, uint64_t *value) {
    for (; end - at >= WORD_SIZE && all_digits(word_load(at)); at += WORD_SIZE)
        *value = *value * 100000000 + eight_digits(word_load(at));
    for (; at < end && is_digit((unsigned char)*at); at++)
        *value = *value * 10 + (uint64_t)(*at - '0');
    return at;
}

/* Adds the exponent at `at`, if a whole one is there. */
static const char *read_exponent(const char *at, const char *end, int64_t *exponent) {
    if ((byte_before(at, end) | 0x20) != 'e')
        return at;
    const unsigned char sign = byte_before(at + 1, end);
    const char *digit = at + 1 + (sign == '-' || sign == '+');
    if (!is_digit(byte_before(digit, end)))
        return at;
    int64_t value = 0;
    for (; is_digit(byte_before(digit, end)); digit++)
        value = MIN(value * 10 + (*digit - '0'), EXPONENT_CAP);
    *exponent += sign == '-' ? -value : value;
    return digit;
}

/* The double nearest to value * 10^exponent. False if 128 bits cannot tell. */
static ALWAYS_INLINE bool round_quickly(uint64_t value, int64_t exponent, double *out) {
    if (value == 0 || exponent < POWER_MIN || exponent > POWER_MAX) {
        *out = value == 0 || exponent < 0 ? 0 : HUGE_VAL;
        return true;
    }
    const int zeros = __builtin_clzll(value);
    const wide product = wide_scale(power_of_ten((int)exponent), value << zeros);

    /* The number is product.high * 2^scale. Keep 53 bits of that, or fewer for a subnormal. */
    const int scale = log2_of_power((int)exponent) + 1 - zeros;
    const int dropped = MAX(10 + (int)(product.high >> 63), 1 - EXPONENT_BIAS - scale);
    if (dropped > 63)
        return false;
    const uint64_t half = UINT64_C(1) << (dropped - 1);
    const uint64_t rest = product.high & (2 * half - 1);

    /* The true product is larger by less than 2 in the last place. */
    if (UNLIKELY(product.low + 1 <= 1) && rest + (product.low != 0) == half)
        return false;

    /* The hidden bit, and a carry out of the fraction, add themselves to the exponent field. */
    const uint64_t field = (uint64_t)(scale + dropped + EXPONENT_BIAS - 1);
    const uint64_t bits = (field << FRACTION_BITS) + (product.high >> dropped) + (rest >= half);
    const uint64_t capped = MIN(bits, (uint64_t)EXPONENT_INFINITE << FRACTION_BITS);
    memcpy(out, &capped, sizeof *out);
    return true;
}

/* strtod() of digits with room after them. Without a point, the locale has no say. */
static double round_exactly(char *digits, size_t count, int64_t exponent) {
    digits[count] = 'e';
    *integer_write(digits + count + 1, exponent) = '\0';
    return strtod(digits, NULL);
}

/* For many digits or a close call. Gives NaN for a number that is too small but not zero. */
static NOINLINE double round_carefully(span spelled, int64_t exponent) {
    char digits[DECIDING_DIGITS + 2 + NUMBER_ROOM];
    size_t count = 0;
    for (size_t i = 0; i < spelled.length; i++) {
        const char c = spelled.bytes[i];
        if (c == '.' || (c == '0' && count == 0))
            continue;
        if (count <= DECIDING_DIGITS) {
            digits[count++] = c;
            continue;
        }
        exponent++;
        if (c != '0') /* of the rest, it only matters whether all is zero */
            digits[DECIDING_DIGITS] = c;
    }
    if (count == 0)
        return 0;

    const size_t leading = MIN(count, (size_t)SAFE_DIGITS);
    const int64_t shifted = exponent + (int64_t)(count - leading);
    uint64_t value = 0;
    (void)read_digits(digits, digits + leading, &value);
    double below;
    double above;
    if (!round_quickly(value, shifted, &below) ||
        !round_quickly(value + (leading < count), shifted, &above) || below != above)
        below = round_exactly(digits, count, exponent);
    return below != 0 ? below : (double)NAN;
}

/* Whether it has more digits, after its leading zeros, than a double would print. */
static NOINLINE bool is_overlong(span digits) {
    size_t significant = 0;
    for (size_t i = 0; i < digits.length && significant <= DOUBLE_DIGITS; i++)
        significant += digits.bytes[i] != '.' && (digits.bytes[i] != '0' || significant > 0);
    return significant > DOUBLE_DIGITS;
}

static ALWAYS_INLINE state_status make_double(span spelling, const numeral *n, slot *out) {
    const double sign = spelling.bytes[0] == '-' ? -1 : 1;
    double real;
    if (n->count > SAFE_DIGITS || !round_quickly(n->value, n->exponent, &real) || real == 0)
        real = round_carefully(n->digits, n->exponent);
    if (UNLIKELY(!isfinite(real) || (n->count > DOUBLE_DIGITS && is_overlong(n->digits))))
        return digits_new(spelling, sign * (isnan(real) ? 0 : real), out);
    *out = slot_double(sign * real);
    return STATE_OK;
}

static ALWAYS_INLINE state_status make_integer(span spelling, const numeral *n, slot *out) {
    const bool negative = spelling.bytes[0] == '-';
    const uint64_t lowered = n->value - negative; /* "-0" wraps around, and keeps its digits */
    if (UNLIKELY(n->count > SAFE_DIGITS || lowered > INT64_MAX))
        return digits_new(spelling, (negative ? -1 : 1) * round_carefully(n->digits, 0), out);
    *out = slot_int(negative ? -(int64_t)lowered - 1 : (int64_t)lowered);
    return STATE_OK;
}

const char *number_read(const char *at, const char *end, slot *out) {
    const char *const first = at + (byte_before(at, end) == '-');
    numeral n = {0};
    const char *const point =
        byte_before(first, end) == '0' ? first + 1 : read_digits(first, end, &n.value);
    if (point == first)
        return at;

    const char *next = point;
    if (byte_before(point, end) == '.' && is_digit(byte_before(point + 1, end))) {
        next = read_digits(point + 1, end, &n.value);
        n.exponent = point + 1 - next;
    }
    n.digits = (span){first, (size_t)(next - first)};
    n.count = n.digits.length - (next != point);
    next = read_exponent(next, end, &n.exponent);

    const span spelling = {at, (size_t)(next - at)};
    const state_status status =
        next == point ? make_integer(spelling, &n, out) : make_double(spelling, &n, out);
    return status == STATE_OK ? next : NULL;
}
