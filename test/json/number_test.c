/* Numbers, with the C library as the second opinion. $STATE_TEST_ROUNDS makes the runs longer. */
#include "support/text.h"
#include "json/number.h"
#include "json/powers.h"

#include <float.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static size_t rounds = 30000;

static uint64_t bits_of(double real) {
    uint64_t bits;
    memcpy(&bits, &real, sizeof bits);
    return bits;
}

static double random_double(uint64_t *seed) {
    const uint64_t bits = random_next(seed) % bits_of(DBL_MAX);
    double real;
    memcpy(&real, &bits, sizeof real);
    return real;
}

static void check_read(const char *text) {
    state_value v;
    assert_ok(parse_exactly(text, strlen(text), 0, &v));
    if (bits_of(state_as_double(v)) != bits_of(strtod(text, NULL)))
        fail_msg("%s was read as %.17g", text, state_as_double(v));
    state_release(v);
}

/* The significant digits alone. */
static size_t digits_of(const char *text, char *out) {
    size_t count = 0;
    for (; *text != '\0' && *text != 'e'; text++)
        if (*text >= (count > 0 ? '0' : '1'))
            out[count++] = *text;
    while (count > 0 && out[count - 1] == '0')
        count--;
    out[count] = '\0';
    return count;
}

/* It reads back, one digit fewer does not, and of those that do it is the nearest. */
static void check_write(double real) {
    char text[NUMBER_ROOM];
    char digits[NUMBER_ROOM];
    char other[NUMBER_ROOM];
    *double_write(text, real) = '\0';
    if (bits_of(strtod(text, NULL)) != bits_of(real))
        fail_msg("%.17g was written as %s", real, text);
    check_read(text);

    const int count = (int)digits_of(text, digits);
    snprintf(other, sizeof other, "%.*e", count - 2, real);
    if (count > 1 && strtod(other, NULL) == real)
        fail_msg("%s is longer than %s", text, other);
    snprintf(other, sizeof other, "%.*e", count - 1, real);
    if (strtod(other, NULL) == real) {
        (void)digits_of(other, other);
        assert_string_equal(digits, other);
    }
}

static void powers_agree_with_the_c_library(void **state) {
    (void)state;
    for (int exponent = POWER_MIN; exponent <= POWER_MAX; exponent++) {
        const wide power = power_of_ten(exponent);
        assert_true(power.high >> 63 == 1 && power.low != UINT64_MAX);
        if (abs(exponent) > DBL_MAX_10_EXP - 1)
            continue;
        char text[16];
        snprintf(text, sizeof text, "1e%d", exponent);
        const double ours = (double)(power.high | (power.low != 0));
        assert_true(ldexp(ours, log2_of_power(exponent) - 63) == strtod(text, NULL));
    }
}

static void these_are_written_as_they_were_read(void **state) {
    (void)state;
    const char *const text =
        "[0,-1,9007199254740991,9007199254740993,9223372036854775807,-9223372036854775808,"
        "9223372036854775808,-9223372036854775809,18446744073709551616,"
        "123456789012345678901234567890,-0,1e400,-1.50E+999,1e-400,0.001e-99999999999999999999,"
        "1.7976931348623159e308,2.4e-324,0.0,-0.0,1.0,100.0,0.1,0.30000000000000004,0.000001,1e-7,"
        "1234567890123456.0,1e16,1e23,-1.5e300,5e-324,2.2250738585072014e-308,"
        "1.7976931348623157e308]";
    assert_prints(text, parsed(text, 0), 0);
}

static void other_doubles_get_their_shortest_form(void **state) {
    (void)state;
    assert_prints("[1.5,100.0,0.01,0.0,-0.0,3.141592653589793,5e-324,9007199254740992.0]",
                  parsed("[1.50,1E+2,1e-2,0e999,-0.00e-999,3.1415926535897932,2.5e-324,"
                         "9007199254740993.0]",
                         0),
                  0);
}

static void a_long_fraction_keeps_its_digits_and_is_the_nearest_double(void **state) {
    (void)state;
    static const char *const texts[] = {"0.12345678901234567890123", "-1.00000000000000000",
                                        "123456789012345678e-3", "0.000100000000000000005E+4",
                                        "9007199254740993.000"};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        const state_value v = parsed(texts[i], 0);
        const state_value nearest = state_double(strtod(texts[i], NULL));
        double real;
        assert_prints(texts[i], v, 0);
        assert_ok(state_to_double(v, &real));
        assert_true(real == state_as_double(nearest));
        assert_true(state_equal(v, nearest) && state_hash(v) == state_hash(nearest));
    }
    int64_t integer;
    assert_ok(state_to_int(parsed(texts[1], 0), &integer));
    assert_int_equal(integer, -1);
    assert_true(state_equal(parsed(texts[0], 0), parsed("0.12345678901234567890124", 0)));
    assert_prints("[1e-20,0.0]", parsed("[0.000000000000000000010,0.00000000000000000000]", 0), 0);
}

static void integers_of_every_length_are_exact(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (size_t i = 0; i < rounds; i++) {
        const int64_t magnitude = (int64_t)(random_next(&seed) >> (1 + i % 63));
        const int64_t integer = i % 2 == 0 ? magnitude : -magnitude;
        char text[NUMBER_ROOM];
        snprintf(text, sizeof text, "%" PRId64, integer);
        assert_prints(text, state_int(integer), 0);
        state_value v;
        assert_ok(parse_exactly(text, strlen(text), 0, &v));
        assert_true(state_as_int(v) == integer);
    }
}

static void doubles_are_written_shortest(void **state) {
    (void)state;
    for (int exponent = -1074; exponent < 1024; exponent++) {
        const double power = ldexp(1, exponent);
        check_write(power);
        check_write(-nextafter(power, HUGE_VAL));
        check_write(nextafter(power, exponent > -1074 ? 0 : 1));
    }
    uint64_t seed = 2;
    for (size_t i = 1; i <= rounds; i++) {
        check_write(random_double(&seed));
        check_write((double)(1 + (random_next(&seed) >> (1 + i % 63))) / pow(10, (double)(i % 25)));
        check_write((double)i * DBL_TRUE_MIN);
    }
}

static void random_digits_are_read_to_the_nearest(void **state) {
    (void)state;
    uint64_t seed = 3;
    for (size_t i = 0; i < 3 * rounds; i++) {
        char text[64] = "";
        const size_t count = 3 + random_below(&seed, 28);
        for (size_t j = 0; j < count; j++)
            text[j] = (char)('0' + random_below(&seed, 10));
        text[text[0] == '0' ? 1 : 1 + random_below(&seed, count - 2)] = '.';
        const int reach = i % 2 == 0 ? 360 : 10;
        snprintf(text + count, sizeof text - count, "e%d",
                 (int)random_below(&seed, 2 * (size_t)reach) - reach);
        check_read(text);
    }
}

/* The exact middle of two doubles rounds to even, and a digit far behind it decides otherwise. */
static void halfway_cases_are_read_to_the_nearest(void **state) {
    (void)state;
    uint64_t seed = 4;
    for (size_t i = 0; i < rounds / 10; i++) {
        const double below = i % 3 == 0   ? (double)i * DBL_TRUE_MIN
                             : i % 3 == 1 ? (double)(random_next(&seed) >> i % 16)
                                          : random_double(&seed);
        const long double middle = ((long double)below + nextafter(below, HUGE_VAL)) / 2;
        char text[1000];
        snprintf(text, sizeof text, "%.*Le", 15 + (int)(i % 7), middle);
        check_read(text);
        snprintf(text, sizeof text, "%.900Le", middle);
        check_read(text);
        text[880] = '1';
        check_read(text);
    }
}

static void the_locale_has_no_say(void **state) {
    (void)state;
    if (setlocale(LC_NUMERIC, "de_DE") == NULL || strcmp(localeconv()->decimal_point, ",") != 0)
        skip();
    assert_prints("[1.5,4503599627370498.0]", parsed("[1.5,4503599627370497.5]", 0), 0);
    assert_non_null(setlocale(LC_NUMERIC, "C"));
}

int main(int argc, char **argv) {
    (void)argc;
    char locales[PATH_MAX];
    snprintf(locales, sizeof locales, "%s/locales", dirname(argv[0]));
    setenv("LOCPATH", locales, 1);
    const char *const wanted = getenv("STATE_TEST_ROUNDS");
    if (wanted != NULL)
        rounds = strtoul(wanted, NULL, 10);

    const struct CMUnitTest tests[] = {
        TEST(powers_agree_with_the_c_library),
        TEST(these_are_written_as_they_were_read),
        TEST(other_doubles_get_their_shortest_form),
        TEST(integers_of_every_length_are_exact),
        TEST(a_long_fraction_keeps_its_digits_and_is_the_nearest_double),
        TEST(doubles_are_written_shortest),
        TEST(random_digits_are_read_to_the_nearest),
        TEST(halfway_cases_are_read_to_the_nearest),
        TEST(the_locale_has_no_say),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
