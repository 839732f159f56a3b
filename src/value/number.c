#include "value/number.h"

#include "base/error.h"

#include <inttypes.h>
#include <math.h>

#define TWO_TO_THE_63 0x1p63

double state_as_double(state_value v) {
    switch (value_kind(v)) {
    case TAG_INT:
        return (double)(int64_t)v.opaque[0];
    case TAG_DOUBLE:
        return (slot){{v.opaque[0]}, 0}.as.real;
    case TAG_DIGITS:
        return digits_estimate(value_text(v)).nearest;
    default:
        return 0;
    }
}

int64_t state_as_int(state_value v) {
    if (LIKELY(value_kind(v) == TAG_INT))
        return (int64_t)v.opaque[0];
    const double d = state_as_double(v);
    if (d >= TWO_TO_THE_63 || d < -TWO_TO_THE_63)
        return d > 0 ? INT64_MAX : INT64_MIN;
    return isnan(d) ? 0 : (int64_t)d;
}

bool number_is_double(state_value number, double *out) {
    *out = state_as_double(number);
    if (value_kind(number) == TAG_INT)
        return *out < TWO_TO_THE_63 && (int64_t)*out == (int64_t)number.opaque[0];
    return value_kind(number) == TAG_DOUBLE || digits_estimate(value_text(number)).exact;
}

bool number_is_int(state_value number, int64_t *out) {
    double d;
    *out = state_as_int(number);
    return value_kind(number) == TAG_INT ||
           (number_is_double(number, &d) && d < TWO_TO_THE_63 && (double)*out == d);
}

/* A JSON number that is not zero, as 0.DIGITS times a power of ten. */
typedef struct {
    bool negative;
    span digits; /* without zeros at either end; a point may be among them */
    int64_t exponent;
    bool vast; /* the exponent does not fit */
} decimal_form;

static decimal_form form_of(span spelling) {
    const char *text = spelling.bytes;
    decimal_form form = {.negative = *text == '-'};
    const size_t mantissa = strcspn(text, "eE");
    const size_t point = MIN(strcspn(text, "."), mantissa);
    const size_t first = MIN(strspn(text, "-0."), mantissa);
    size_t end = mantissa;
    while (end > first && (text[end - 1] == '0' || text[end - 1] == '.'))
        end--;
    form.digits = (span){text + first, end - first};

    const char *power = text + mantissa;
    for (power += strspn(power, "eE+-"); *power != '\0' && !form.vast; power++) {
        form.exponent = form.exponent * 10 + (*power - '0');
        form.vast = form.exponent > INT64_MAX / 100;
    }
    if (mantissa < spelling.length && text[mantissa + 1] == '-')
        form.exponent = -form.exponent;
    form.exponent += (int64_t)point - (int64_t)first + (first > point);
    return form;
}

/* The next digit, or NUL at the end. */
static char take_digit(span *digits) {
    char c = '.';
    for (; c == '.' && digits->length > 0; digits->length--)
        c = *digits->bytes++;
    if (c == '.')
        return '\0';
    return c;
}

static bool spellings_equal(span a, span b) {
    decimal_form x = form_of(a);
    decimal_form y = form_of(b);
    if (x.vast || y.vast)
        return span_equal(a, b);
    if (x.negative != y.negative || x.exponent != y.exponent)
        return false;
    for (;;) {
        const char digit = take_digit(&x.digits);
        if (digit != take_digit(&y.digits))
            return false;
        if (digit == '\0')
            return true;
    }
}

bool numbers_equal(state_value a, state_value b) {
    if (value_kind(a) == TAG_INT && value_kind(b) == TAG_INT)
        return a.opaque[0] == b.opaque[0];
    double x;
    double y;
    const bool a_is_double = number_is_double(a, &x);
    const bool b_is_double = number_is_double(b, &y);
    if (a_is_double && b_is_double)
        return x == y || (isnan(x) && isnan(y));
    return value_kind(a) == TAG_DIGITS && value_kind(b) == TAG_DIGITS &&
           spellings_equal(value_text(a), value_text(b));
}

uint64_t number_fingerprint(state_value number) {
    int64_t integer;
    double real;
    if (number_is_int(number, &integer))
        return (uint64_t)integer;
    if (number_is_double(number, &real))
        return isnan(real) ? UINT64_C(0x7ff8000000000000) : slot_double(real).as.bits;
    decimal_form form = form_of(value_text(number));
    uint64_t bits = (uint64_t)form.exponent * 2 + form.negative;
    for (char digit; (digit = take_digit(&form.digits)) != '\0';)
        bits = bits * 1000003 + (uint64_t)digit;
    return bits;
}

COLD static state_status inexact(state_value number, const char *target) {
    if (value_kind(number) == TAG_DIGITS)
        return FAIL(STATE_ERR_TYPE, "the number %s is not exactly %s",
                    quote(value_text(number)).bytes, target);
    if (value_kind(number) == TAG_INT)
        return FAIL(STATE_ERR_TYPE, "the number %" PRId64 " is not exactly %s",
                    state_as_int(number), target);
    return FAIL(STATE_ERR_TYPE, "the number %.17g is not exactly %s", state_as_double(number),
                target);
}

state_status state_to_int(state_value v, int64_t *out) {
    REQUIRE(out);
    TRY(value_expect(v, STATE_TYPE_NUMBER));
    int64_t exact;
    if (!number_is_int(v, &exact))
        return inexact(v, "a 64-bit integer");
    *out = exact;
    return STATE_OK;
}

state_status state_to_double(state_value v, double *out) {
    REQUIRE(out);
    TRY(value_expect(v, STATE_TYPE_NUMBER));
    double exact;
    if (!number_is_double(v, &exact))
        return inexact(v, "a double");
    *out = exact;
    return STATE_OK;
}
