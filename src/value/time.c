#include "value/time.h"

#include "base/error.h"
#include "value/value.h"

#include <inttypes.h>
#include <stdio.h>

enum { DAY_MS = 86400000, ERA_DAYS = 146097, EPOCH_YEAR = 1970 };

static int64_t floor_divide(int64_t a, int64_t b) {
    return a / b - (a % b < 0);
}

static int month_length(int64_t year, int month) {
    static const int lengths[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    const bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    return lengths[month - 1] + (month == 2 && leap);
}

static int64_t leap_days_before(int64_t year) {
    return floor_divide(year - 1, 4) - floor_divide(year - 1, 100) + floor_divide(year - 1, 400);
}

/* The day of a year's first of January, counted from that of 1970. */
static int64_t new_year(int64_t year) {
    return (year - EPOCH_YEAR) * 365 + leap_days_before(year) - leap_days_before(EPOCH_YEAR);
}

span time_format(int64_t unix_ms, char text[TIME_SIZE]) {
    const int ms = (int)((unix_ms % DAY_MS + DAY_MS) % DAY_MS);
    int64_t day = floor_divide(unix_ms, DAY_MS);
    int64_t year = EPOCH_YEAR + floor_divide(day * 400, ERA_DAYS) + 1;
    while (new_year(year) > day)
        year--;
    int month = 1;
    for (day -= new_year(year); day >= month_length(year, month); month++)
        day -= month_length(year, month);

    const bool plain = year >= 0 && year <= 9999;
    const char *sign = year < 0 ? "-" : "+";
    const int length =
        snprintf(text, TIME_SIZE, "%s%0*" PRId64 "-%02d-%02dT%02d:%02d:%02d.%03dZ",
                 plain ? "" : sign, plain ? 4 : 6, year < 0 ? -year : year, month, (int)day + 1,
                 ms / 3600000, ms / 60000 % 60, ms / 1000 % 60, ms % 1000);
    return (span){text, (size_t)length};
}

/* Text being read. The first fault stays, and what is read after it is 0. */
typedef struct {
    span rest;
    const char *fault;
} scanner;

static void require(scanner *s, bool holds, const char *fault) {
    if (!holds && s->fault == NULL)
        s->fault = fault;
}

/* Takes the next character if it is one of `choices`, and gives it or else NUL. */
static char take(scanner *s, const char *choices) {
    if (s->rest.length == 0 || *s->rest.bytes == '\0' || strchr(choices, *s->rest.bytes) == NULL)
        return '\0';
    s->rest.length--;
    return *s->rest.bytes++;
}

static int take_number(scanner *s, int fewest, int most, const char *fault) {
    int number = 0;
    int digits = 0;
    for (char c; digits < most && (c = take(s, "0123456789")) != '\0'; digits++)
        number = number * 10 + (c - '0');
    require(s, digits >= fewest, fault);
    return number;
}

static int take_field(scanner *s, int lowest, int highest, const char *fault) {
    const int number = take_number(s, 2, 2, fault);
    require(s, number >= lowest && number <= highest, fault);
    return s->fault == NULL ? number : lowest;
}

/* Days since 1970. *extended says whether it has separators. */
static int64_t take_date(scanner *s, bool *extended) {
    const char sign = take(s, "+-");
    int64_t year = take_number(s, 4, sign != '\0' ? 9 : 4, "it does not start with a year");
    if (sign == '-')
        year = -year;
    *extended = take(s, "-") != '\0';
    const int month = take_field(s, 1, 12, "the month is not 01 to 12");
    require(s, !*extended || take(s, "-") != '\0', "the day is missing");
    int64_t day = new_year(year) - 1;
    day += take_field(s, 1, month_length(year, month), "the month has no such day");
    for (int earlier = 1; earlier < month; earlier++)
        day += month_length(year, earlier);
    return day;
}

static bool at_digit(const scanner *s) {
    return s->rest.length > 0 && *s->rest.bytes >= '0' && *s->rest.bytes <= '9';
}

/* Milliseconds since midnight. A leap second counts as the second after it. */
static int take_clock(scanner *s, bool extended) {
    const int hour = take_field(s, 0, 24, "the hour is not 00 to 24");
    require(s, !extended || take(s, ":") != '\0', "the minutes are missing");
    int ms = (hour * 60 + take_field(s, 0, 59, "the minute is not 00 to 59")) * 60000;
    if (extended ? take(s, ":") != '\0' : at_digit(s)) {
        ms += take_field(s, 0, 60, "the second is not 00 to 60") * 1000;
        if (take(s, ".,") != '\0') {
            require(s, at_digit(s), "the fraction has no digits");
            for (int worth = 100; at_digit(s); worth /= 10)
                ms += take_number(s, 1, 1, NULL) * worth;
        }
    }
    require(s, hour < 24 || ms == DAY_MS, "the time is after 24:00");
    return ms;
}

/* Milliseconds ahead of UTC. */
static int take_offset(scanner *s) {
    const char sign = take(s, "Zz+-");
    require(s, sign != '\0', "it has no offset, such as Z or +01:00");
    if (sign != '+' && sign != '-')
        return 0;
    int minutes = take_field(s, 0, 23, "the offset's hour is not 00 to 23") * 60;
    if (take(s, ":") != '\0' || at_digit(s))
        minutes += take_field(s, 0, 59, "the offset's minute is not 00 to 59");
    return (sign == '-' ? -minutes : minutes) * 60000;
}

/* False if it overflows. The two parts get one sign first, so that neither overflows alone. */
static bool add_days(int64_t day, int64_t ms, int64_t *out) {
    day += floor_divide(ms, DAY_MS);
    ms -= floor_divide(ms, DAY_MS) * DAY_MS;
    if (day < 0) {
        day++;
        ms -= DAY_MS;
    }
    return !__builtin_mul_overflow(day, DAY_MS, out) && !__builtin_add_overflow(*out, ms, out);
}

state_status state_to_time(state_value v, int64_t *unix_ms) {
    REQUIRE(unix_ms);
    if (value_kind(v) == KIND_TIME_LITERAL) {
        *unix_ms = (int64_t)v.opaque[0];
        return STATE_OK;
    }
    span text = {"", 0};
    TRY(state_to_string(v, &text.bytes, &text.length));

    scanner s = {text, NULL};
    bool extended = false;
    const int64_t day = take_date(&s, &extended);
    require(&s, take(&s, "Tt ") != '\0', "the date has no T and time after it");
    const int clock = take_clock(&s, extended);
    const int offset = take_offset(&s);
    require(&s, s.rest.length == 0, "something follows the offset");
    int64_t result = 0;
    require(&s, add_days(day, clock - offset, &result), "it is too far from 1970");
    if (s.fault != NULL)
        return FAIL(STATE_ERR_SYNTAX, "%s is not an ISO 8601 time: %s", quote(text).bytes, s.fault);
    *unix_ms = result;
    return STATE_OK;
}
