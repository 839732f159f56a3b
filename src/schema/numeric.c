#include "schema/numeric.h"

#include "value/number.h"
#include "json/number.h"

#include <math.h>

/* A finite number as DIGITS times ten to the `exponent`. Zero has no digits. */
typedef struct {
    bool negative;
    span digits; /* without zeros at either end; a point may be among them */
    int64_t count, exponent;
} scientific;

static int64_t read_exponent(const char *text) {
    const bool negative = strchr(text, '-') != NULL;
    int64_t exponent = 0;
    for (text += strspn(text, "eE+-"); *text != '\0' && exponent < INT64_MAX / 100; text++)
        exponent = exponent * 10 + (*text - '0');
    return negative ? -exponent : exponent;
}

/* Numbers that are equal get the same spelling, in `room` unless they have their own. */
static const char *spelling_of(state_value number, char room[NUMBER_ROOM + 1]) {
    int64_t integer;
    double real;
    const bool is_long_integer =
        value_kind(number) == TAG_DIGITS && strpbrk(value_text(number).bytes, ".eE") == NULL;
    if (number_is_int(number, &integer))
        *integer_write(room, integer) = '\0';
    else if (!is_long_integer && number_is_double(number, &real))
        *double_write(room, real) = '\0';
    else
        return value_text(number).bytes;
    return room;
}

static scientific scientific_of(state_value number, char room[NUMBER_ROOM + 1]) {
    const char *text = spelling_of(number, room);
    const size_t mantissa = strcspn(text, "eE");
    const size_t point = MIN(strcspn(text, "."), mantissa);
    const size_t first = strspn(text, "-0.");
    size_t end = mantissa;
    while (end > first && (text[end - 1] == '0' || text[end - 1] == '.'))
        end--;
    return (scientific){.negative = *text == '-',
                        .digits = {text + first, end - first},
                        .count = (int64_t)(end - first) - (first < point && point < end),
                        .exponent = read_exponent(text + mantissa) + (int64_t)point - (int64_t)end +
                                    (end > point)};
}

/* The next digit, or 0 after the last. */
static unsigned next_digit(scientific *s) {
    for (; s->digits.length > 0; s->digits.bytes++, s->digits.length--) {
        if (*s->digits.bytes != '.') {
            s->digits.length--;
            return (unsigned)(*s->digits.bytes++ - '0');
        }
    }
    return 0;
}

bool numeric_is_finite(state_value number) {
    return value_kind(number) != TAG_DOUBLE || isfinite(state_as_double(number));
}

bool numeric_is_integer(state_value number) {
    char room[NUMBER_ROOM + 1];
    double real;
    if (value_kind(number) == TAG_INT)
        return true;
    if (number_is_double(number, &real))
        return isfinite(real) && real == floor(real);
    return scientific_of(number, room).exponent >= 0;
}

static numeric_order order_of(int64_t a, int64_t b) {
    if (a == b)
        return IS_EQUAL;
    return a < b ? IS_LESS : IS_GREATER;
}

static int64_t sign_of(const scientific *s) {
    if (s->count == 0)
        return 0;
    return s->negative ? -1 : 1;
}

static numeric_order compare_digits(state_value a, state_value b) {
    char rooms[2][NUMBER_ROOM + 1];
    scientific x = scientific_of(a, rooms[0]);
    scientific y = scientific_of(b, rooms[1]);
    const int64_t sign = sign_of(&x);
    if (sign != sign_of(&y))
        return order_of(sign, sign_of(&y));
    numeric_order order = order_of(sign * (x.count + x.exponent), sign * (y.count + y.exponent));
    for (int64_t i = MAX(x.count, y.count); i > 0 && order == IS_EQUAL; i--)
        order = order_of(sign * next_digit(&x), sign * next_digit(&y));
    return order;
}

/* Rounding keeps the order, so only numbers with the same nearest double need their digits. */
numeric_order numeric_compare(state_value a, state_value b) {
    const double x = state_as_double(a);
    const double y = state_as_double(b);
    if (isnan(x) || isnan(y))
        return IS_UNORDERED;
    if (x != y)
        return x < y ? IS_LESS : IS_GREATER;
    if (state_equal(a, b))
        return IS_EQUAL;
    if (!numeric_is_finite(a) || !numeric_is_finite(b))
        return numeric_is_finite(a) == (x > 0) ? IS_LESS : IS_GREATER;
    return compare_digits(a, b);
}

bool divisor_of(state_value number, divisor *out) {
    char room[NUMBER_ROOM + 1];
    scientific s = scientific_of(number, room);
    *out = (divisor){0, s.exponent};
    for (int64_t i = 0; i < MIN(s.count, DIVISOR_DIGITS); i++)
        out->digits = out->digits * 10 + next_digit(&s);
    return s.count <= DIVISOR_DIGITS;
}

/*
 * Long division of the number's digits, followed by as many zeros as its exponent is larger. A zero
 * brings only the factors 2 and 5, and the divisor has fewer than 64 of either.
 */
bool numeric_is_multiple(state_value number, divisor d) {
    char room[NUMBER_ROOM + 1];
    if (value_kind(number) == TAG_INT && d.exponent == 0)
        return state_as_int(number) % (int64_t)d.digits == 0;
    if (!numeric_is_finite(number))
        return false;
    scientific s = scientific_of(number, room);
    if (s.count == 0 || s.exponent < d.exponent)
        return s.count == 0;
    uint64_t rest = 0;
    for (int64_t i = s.count + MIN(s.exponent - d.exponent, 64); i > 0; i--)
        rest = (rest * 10 + next_digit(&s)) % d.digits;
    return rest == 0;
}
