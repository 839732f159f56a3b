#include "support/support.h"

#include <string.h>
#include <time.h>

static const char *text_of(int64_t unix_ms) {
    state_value v;
    assert_ok(state_freeze(state_time(unix_ms), &v));
    assert_int_equal(state_length(state_time(unix_ms)), state_length(v));
    return state_as_string(keep(v));
}

static int64_t time_of(const char *text) {
    int64_t unix_ms = 0;
    assert_ok(state_to_time(state_string(text), &unix_ms));
    return unix_ms;
}

static void times_freeze_to_utc(void **state) {
    (void)state;
    assert_string_equal(text_of(1000), "1970-01-01T00:00:01.000Z");
    assert_string_equal(text_of(-1), "1969-12-31T23:59:59.999Z");
    assert_string_equal(text_of(INT64_C(253402300800000)), "+010000-01-01T00:00:00.000Z");
    assert_string_equal(text_of(INT64_C(-62167219200001)), "-000001-12-31T23:59:59.999Z");
}

static void the_calendar_is_that_of_the_c_library(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (int i = 0; i < 5000; i++) {
        const time_t seconds = (time_t)((int64_t)(random_next(&seed) % 280000000000) - 30000000000);
        struct tm parts;
        char expected[32];
        assert_non_null(gmtime_r(&seconds, &parts));
        assert_int_not_equal(strftime(expected, sizeof expected, "%Y-%m-%dT%H:%M:%S.007Z", &parts),
                             0);
        assert_string_equal(text_of((int64_t)seconds * 1000 + 7), expected);
    }
}

static void every_time_reads_back(void **state) {
    (void)state;
    uint64_t seed = 2;
    assert_true(time_of(text_of(INT64_MIN)) == INT64_MIN);
    assert_true(time_of(text_of(INT64_MAX)) == INT64_MAX);
    for (int i = 0; i < 5000; i++) {
        const int64_t unix_ms = (int64_t)random_next(&seed) / ((int64_t)1 << i % 60);
        int64_t literal = 0;
        assert_ok(state_to_time(state_time(unix_ms), &literal));
        assert_true(time_of(text_of(unix_ms)) == unix_ms && literal == unix_ms);
    }
}

static void any_offset_and_spelling_is_read(void **state) {
    (void)state;
    static const char *const midnights[] = {
        "2000-03-01T00:00:00Z",      "2000-03-01t00:00z",         "2000-03-01 01:00:00+01",
        "2000-03-01T05:30:00+05:30", "2000-02-29T16:00:00-0800",  "20000301T000000Z",
        "2000-02-29T24:00:00Z",      "2000-02-29T23:59:60.0009Z", "2000-03-01T00:00:00,0-00:00"};
    for (size_t i = 0; i < sizeof midnights / sizeof *midnights; i++)
        assert_true(time_of(midnights[i]) == INT64_C(951868800000));
    assert_int_equal(time_of("1970-01-01T00:00:00.5Z"), 500);
}

static void what_is_no_time_says_why(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"", "year"},
        {"2023-13-01T00:00Z", "month"},
        {"1900-02-29T00:00Z", "no such day"},
        {"2023-01-01", "no T"},
        {"2023-01-01T25:00Z", "hour"},
        {"2023-01-01T24:01Z", "after 24:00"},
        {"2023-01-01T00:00:00.Z", "fraction"},
        {"2023-01-01T00:00:00", "no offset"},
        {"2023-01-01T00:00+01:6", "offset's minute"},
        {"2023-01-01T00:00Z ", "follows"},
        {"+999999999-01-01T00:00Z", "too far"},
    };
    int64_t unix_ms = 3;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_status(STATE_ERR_SYNTAX, state_to_time(state_string(cases[i][0]), &unix_ms));
        assert_message_has(cases[i][1]);
    }
    assert_status(STATE_ERR_TYPE, state_to_time(state_int(0), &unix_ms));
    assert_int_equal(unix_ms, 3);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(times_freeze_to_utc),      TEST(the_calendar_is_that_of_the_c_library),
        TEST(every_time_reads_back),    TEST(any_offset_and_spelling_is_read),
        TEST(what_is_no_time_says_why),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
