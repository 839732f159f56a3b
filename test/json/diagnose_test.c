/* What the reader refuses, and the place and the cause that it gives. */
#include "base/span.h"
#include "support/text.h"

#include <stdio.h>

#define BYTES(literal) \
    { literal, sizeof(literal) - 1 }

typedef struct {
    span text;
    size_t line, column;
    const char *cause;
} refusal;

static void check_refusal(const refusal *r, unsigned flags) {
    state_value v;
    const state_status status = parse_exactly(r->text.bytes, r->text.length, flags, &v);
    const state_error *const error = state_last_error();
    char place[64];
    snprintf(place, sizeof place, "line %zu, column %zu: ", r->line, r->column);
    if (status != STATE_ERR_SYNTAX || strstr(error->message, place) != error->message ||
        strstr(error->message, r->cause) == NULL)
        fail_msg("%s\nshould give: %s%s\nbut gave: %s", r->text.bytes, place, r->cause,
                 status == STATE_OK ? "a value" : error->message);
    assert_int_equal(error->line, r->line);
    assert_int_equal(error->column, r->column);
    assert_int_equal(state_type_of(v), STATE_TYPE_MISSING);
}

static const refusal always[] = {
    {BYTES(""), 1, 1, "empty"},
    {BYTES("\xef\xbb\xbf \n"), 2, 1, "empty"},
    {BYTES("{'a':1}"), 1, 2, "single quotes"},
    {BYTES("[\n\t'a']"), 2, 2, "single quotes"},
    {BYTES("{\u201ca\u201d:1}"), 1, 2, "curly"},
    {BYTES("[NaN]"), 1, 2, "NaN is not a JSON number"},
    {BYTES("[-Infinity]"), 1, 2, "-Infinity is not a JSON number"},
    {BYTES("[nan]"), 1, 2, "nan is not a JSON number"},
    {BYTES("[True]"), 1, 2, "lower case"},
    {BYTES("[None]"), 1, 2, "write null"},
    {BYTES("[nullish]"), 1, 2, "the word nullish"},
    {BYTES("{name:1}"), 1, 2, "the key name must be in double quotes"},
    {BYTES("```json\n{}\n```"), 1, 1, "Markdown"},
    {BYTES("Here it is:\n```\n{}\n```"), 1, 1, "Markdown"},
    {BYTES("{}\n```"), 2, 1, "Markdown"},
    {BYTES("{}\n{}\n"), 2, 1, "several documents"},
    {BYTES("1 true"), 1, 3, "several documents"},
    {BYTES("{},\n{}"), 1, 3, "several documents"},
    {BYTES("{}}"), 1, 3, "nothing more after the JSON value, found '}'"},
    {BYTES("[1]\0"), 1, 4, "NUL"},
    {BYTES("[\0]"), 1, 2, "NUL"},
    {BYTES("[1]\x1a"), 1, 4, "control character U+001A"},
    {BYTES("[1,\xc2\xa0"
           "2]"),
     1, 4, "no-break space"},
    {BYTES("[\u200b]"), 1, 2, "U+200B"},
    {BYTES("[\xef\xbb\xbf]"), 1, 2, "byte-order mark"},
    {BYTES("<html>"), 1, 1, "HTML"},
    {BYTES("[\n<<<<<<< HEAD"), 2, 1, "merge conflict"},
    {BYTES("# note\n1"), 1, 1, "'#'"},
    {BYTES("[1 2]"), 1, 4, "comma is missing"},
    {BYTES("{\"a\":1\r\"b\":2}"), 2, 1, "comma is missing"},
    {BYTES("[1}"), 1, 3, "expected ',' or ']', found '}'"},
    {BYTES("[,]"), 1, 2, "found ','"},
    {BYTES("[1,,]"), 1, 4, "found ','"},
    {BYTES("{\"a\"=1}"), 1, 5, "expected ':'"},
    {BYTES("{\"a\":}"), 1, 6, "expected a value"},
    {BYTES("{\"\\u0024link\" \"/\"}"), 1, 15, "expected ':'"},
    {BYTES("{\"\\u0024link\":\"\\q\"}"), 1, 16, "\\q"},
    {BYTES("[\"say \"hi\"\"]"), 1, 8, "quote inside a string"},
    {BYTES("[007]"), 1, 2, "leading zero"},
    {BYTES("[0x1F]"), 1, 2, "hexadecimal"},
    {BYTES("[+1]"), 1, 2, "'+'"},
    {BYTES("[.5]"), 1, 2, "start with a digit"},
    {BYTES("[5.]"), 1, 2, "follow the point"},
    {BYTES("[5e+]"), 1, 2, "exponent"},
    {BYTES("[2024-01-31]"), 1, 2, "2024-01-31 is not a JSON number"},
    {BYTES("{\"a\":1,5}"), 1, 8, "decimal point"},
    {BYTES("[\"a\nb\"]"), 1, 4, "line break"},
    {BYTES("[\"\\n\tb\"]"), 1, 5, "tab"},
    {BYTES("[\"\x1b\"]"), 1, 3, "\\u001b"},
    {BYTES("\"C:\\Data\""), 1, 4, "\\D is not a JSON escape"},
    {BYTES("\"C:\\users\""), 1, 4, "four hexadecimal digits"},
    {BYTES("\"\\ \""), 1, 2, "no JSON escape"},
    {BYTES("\"\\ud800\""), 1, 2, "lone surrogate"},
    {BYTES("\"\\udc00\\ud800\""), 1, 2, "lone surrogate"},
    {BYTES("[\r\n\"\u20ac\U0001f600\" x]"), 2, 6, "found 'x'"},
    {BYTES("[\n\"caf\xe9\"]"), 2, 5, "legacy code page"},
    {BYTES("\"\xed\xa0\x80\""), 1, 2, "0xED is not UTF-8"},
    {BYTES("\x1f\x8b\x08\0"), 1, 2, "gzip"},
    {BYTES("\xff\xfe[\0\n\0\"\0\0\xd8\"\0"), 2, 2, "UTF-16 text is damaged"},
    {BYTES("\xff\xfe\"\0\0\xd8"), 1, 2, "UTF-16 text is cut short"},
    {BYTES("[\0"
           "1\0]"),
     1, 3, "UTF-16 text is cut short"},
    {BYTES("\0\0\xfe\xff\0\x11\0\0"), 1, 1, "UTF-32 text is damaged"},
};

static void each_near_miss_has_its_own_message(void **state) {
    (void)state;
    for (size_t i = 0; i < sizeof always / sizeof *always; i++) {
        check_refusal(&always[i], 0);
        check_refusal(&always[i], STATE_JSON_RELAXED);
    }
}

static void what_the_relaxed_flag_would_take_names_it(void **state) {
    (void)state;
    static const refusal strict[] = {
        {BYTES("// note\n1"), 1, 1, "comments"},       {BYTES("[1 /**/]"), 1, 4, "comments"},
        {BYTES("{} // note"), 1, 4, "comments"},       {BYTES("[1,\n]"), 2, 1, "trailing comma"},
        {BYTES("{\"a\":1,}"), 1, 8, "trailing comma"},
    };
    for (size_t i = 0; i < sizeof strict / sizeof *strict; i++) {
        check_refusal(&strict[i], 0);
        assert_message_has("STATE_JSON_RELAXED");
        assert_true(state_is_frozen(parsed(strict[i].text.bytes, STATE_JSON_RELAXED)));
    }
    check_refusal(&(refusal){BYTES("[1 /*/]"), 1, 4, "*/ of this comment"}, STATE_JSON_RELAXED);
}

static void a_text_cut_anywhere_is_said_to_be_cut_short(void **state) {
    (void)state;
    const span whole = BYTES("{\"a\\n\": [true, false, null, -12.5e+3, {}, \"\\ud83d\\ude00\"],\n"
                             " \"\u00e9\u0800\U0010ffff\": {\"\\u0024link\": \"/a\"}}");
    for (size_t length = 1; length < whole.length; length++) {
        state_value v;
        assert_status(STATE_ERR_SYNTAX, parse_exactly(whole.bytes, length, 0, &v));
        assert_message_has("cut short");
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(each_near_miss_has_its_own_message),
        TEST(what_the_relaxed_flag_would_take_names_it),
        TEST(a_text_cut_anywhere_is_said_to_be_cut_short),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
