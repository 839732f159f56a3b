/* What the reader takes. diagnose_test.c has what it refuses. */
#include "base/compiler.h"
#include "support/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void values_have_their_types_and_order(void **state) {
    (void)state;
    const state_value v =
        parsed(" {\"z\" : [1, 2.5 ,true,\r\n\tfalse,null], \"a\":{ },\"\":[\n],\"A\":\"\"}\n", 0);
    assert_true(state_is_frozen(v));
    assert_true(state_equal(state_field(v, "z"),
                            STATE_ARRAY(state_int(1), state_double(2.5), state_bool(true),
                                        state_bool(false), state_null())));
    assert_json("{'z':[1,2.5,true,false,null],'a':{},'':[],'A':''}", v);
    assert_string_equal(state_as_string(parsed("\"alone\"", 0)), "alone");
}

static void the_length_ends_the_text(void **state) {
    (void)state;
    state_value v;
    assert_ok(state_parse("1234", 2, 0, &v));
    assert_int_equal(state_as_int(v), 12);
    assert_status(STATE_ERR_SYNTAX, state_parse("true", 3, 0, &v));
}

static void escapes_are_decoded(void **state) {
    (void)state;
    static const char expected[] = "\"\\/\b\f\n\r\t\0A\xc3\xa9\xe2\x82\xac\xf0\x9f\x98\x80";
    const state_value v = parsed("{\"a\\u0000b\":\"\\\"\\\\\\/\\b\\f\\n\\r\\t\\u0000\\u0041\\u00e9"
                                 "\\u20AC\\ud83d\\uDE00\",\"\\n\":1}",
                                 0);
    const state_value text = state_field_n(v, "a\0b", 3);
    assert_int_equal(state_length(text), sizeof expected - 1);
    assert_memory_equal(state_as_string(text), expected, sizeof expected);
    assert_int_equal(state_as_int(state_field(v, "\n")), 1);
}

static void comments_and_trailing_commas_pass_when_relaxed(void **state) {
    (void)state;
    assert_json("{'a':[1,'//'],'b':{}}",
                parsed("// first\r/**/{/* a*b / **/\"a\"/**/:/**/[1/**/,\"//\", // more\n],\n"
                       "\"b\":{/**/},}// last",
                       STATE_JSON_RELAXED));
}

static void the_last_duplicate_wins_in_the_place_of_the_first(void **state) {
    (void)state;
    assert_json("{'a':3,'b':2}",
                parsed("{\"a\":[\"a string to let go of\"],\"b\":2,\"\\u0061\":3}", 0));
}

static void a_flag_refuses_duplicates_at_any_size(void **state) {
    (void)state;
    for (int count = 1; count < 40; count++) {
        char text[1024] = "{";
        char *end = text + 1;
        for (int i = 0; i < count; i++)
            end += sprintf(end, "\"k%d\":{\"k%d\":{}},\n", i, i);
        sprintf(end, "\"last\":0}");
        assert_int_equal(state_length(parsed(text, STATE_JSON_UNIQUE_KEYS)), count + 1);

        state_value v;
        sprintf(end, " \"k%d\":1,\"last\":0,\"last\":0}", count / 2);
        assert_status(STATE_ERR_SYNTAX,
                      state_parse(text, strlen(text), STATE_JSON_UNIQUE_KEYS, &v));
        assert_message_has("duplicate key \"k");
        assert_int_equal(state_last_error()->line, count + 1);
        assert_int_equal(state_last_error()->column, 2);
    }
}

/* Whatever the reader remembers of one object must not show in the next. */
static void objects_that_are_nearly_alike_keep_their_own_keys(void **state) {
    (void)state;
    const char *const text =
        "[{\"id\":1,\"a long key 1\":2},{\"id\":1,\"a long key 2\":2},{\"id\":1},{},"
        "{\"id\":1,\"a long key 2\":2,\"x\":3},{\"id2\":1},{\"i\":1},{\"a\\\"\":1},{\"a\\\\\":1},"
        "{\"a\\\\n\":1},{\"a\\n\":1},{\"a\\u0000\":1},{\"a\":1}]";
    assert_prints(text, parsed(text, 0), 0);
}

static void only_one_spelling_is_a_link(void **state) {
    (void)state;
    assert_string_equal(state_as_link(parsed("{\"\\u0024link\":\"/z\"}", 0)), "/z");
    assert_string_equal(state_as_link(parsed("{ \"\\u0024link\"\n: \"a\\/~0~1\" }", 0)), "a/~0~1");
    assert_string_equal(state_as_link(parsed("{\"\\u0024link\":\"\",}", STATE_JSON_RELAXED)), "");

    static const char *const data[] = {
        "{\"$link\":\"/z\"}",
        "{\"$ref\":\"#/z\"}",
        "{\"\\u0024lin\\u006b\":\"/z\"}",
        "{\"\\u0024links\":\"/z\"}",
        "{\"\\u0024link\":1}",
        "{\"\\u0024link\":\"/z\",\"a\":1}",
        "{\"a\":1,\"\\u0024link\":\"/z\"}",
        "{\"\\u0024link\":\"/y\",\"\\u0024link\":\"/z\"}",
        "{\"\\u0024link\":\"/~2\"}",
        "{\"\\u0024link\":\"/~\"}",
        "{\"\\u0024link\":\"/\\u0000\"}",
    };
    for (size_t i = 0; i < COUNT_OF(data); i++) {
        const state_value v = parsed(data[i], 0);
        assert_int_equal(state_type_of(v), STATE_TYPE_OBJECT);
        char *text;
        assert_ok(state_print(v, 0, &text, NULL));
        assert_true(state_equal(parsed(text, 0), v));
        state_free_text(text);
    }
}

static void nesting_stops_at_the_limit_and_a_link_is_no_level(void **state) {
    (void)state;
    char *text = nested_text(STATE_MAX_DEPTH, "{\"\\u0024link\":\"/0\"}");
    assert_prints(text, parsed(text, 0), 0);
    free(text);

    static const char *const too_deep[] = {"[]", "{}", "{\"\\u0024link\":1}"};
    for (size_t i = 0; i < COUNT_OF(too_deep); i++) {
        state_value v;
        text = nested_text(STATE_MAX_DEPTH, too_deep[i]);
        assert_status(STATE_ERR_LIMIT, state_parse(text, strlen(text), 0, &v));
        assert_message_has("1024 levels");
        assert_int_equal(state_last_error()->column, STATE_MAX_DEPTH + 1);
        free(text);
    }
}

static size_t put_unit(char *out, uint32_t unit, size_t width, bool big_endian) {
    for (size_t i = 0; i < width; i++)
        out[big_endian ? width - 1 - i : i] = (char)(unit >> 8 * i);
    return width;
}

static size_t encode(char *out, const uint_least32_t *text, size_t width, bool big_endian) {
    size_t size = 0;
    for (; *text != 0; text++) {
        uint32_t c = *text;
        if (width == 2 && c > 0xffff) {
            size += put_unit(out + size, 0xd7c0 + (c >> 10), width, big_endian);
            c = 0xdc00 + (c & 0x3ff);
        }
        size += put_unit(out + size, c, width, big_endian);
    }
    return size;
}

static void every_unicode_encoding_gives_the_same(void **state) {
    (void)state;
    static const struct {
        const uint_least32_t *marked;
        const char *utf8;
    } samples[] = {
        {U"\ufeff7", "7"},
        {U"\ufeff\"\u0100\u4e0a\"", "\"\u0100\u4e0a\""},
        {U"\ufeff[\r\n  \"\U0001f600\",{\"\\u0024link\":\"/\u00e9\"}]\r\n",
         "[\r\n  \"\U0001f600\",{\"\\u0024link\":\"/\u00e9\"}]\r\n"},
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        for (unsigned form = 0; form < 8; form++) {
            char text[256];
            const size_t size =
                encode(text, samples[i].marked + form % 2, form & 2 ? 2 : 4, (form & 4) != 0);
            state_value v;
            assert_ok(parse_exactly(text, size, 0, &v));
            assert_true(state_equal(keep(v), parsed(samples[i].utf8, 0)));
            assert_int_equal(state_json_layout(text, size),
                             state_json_layout(samples[i].utf8, strlen(samples[i].utf8)));
        }
    }
    assert_json("[1]", parsed("\xef\xbb\xbf[1]", 0));
}

static void bad_arguments_leave_the_missing_value(void **state) {
    (void)state;
    state_value v = state_int(1);
    assert_status(STATE_ERR_ARGUMENT, state_parse(NULL, 1, 0, &v));
    assert_int_equal(state_type_of(v), STATE_TYPE_MISSING);
    assert_status(STATE_ERR_ARGUMENT, state_parse("1", 1, 0, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_parse("1", 1, 1U << 30, &v));
    assert_status(STATE_ERR_LIMIT, state_parse("1", ((size_t)1 << 31) + 1, 0, &v));
}

static void each_allocation_may_fail(void **state) {
    (void)state;
    char text[1024];
    const size_t size = encode(
        text,
        U"{\"k\\n\":[0,1,2,3,4,5,6,7,8,9,0,1,2,3,4,5,6,1e999,-0,\"a long \\t string, this\"],"
        U"\"link\":{\"\\u0024link\":\"/\\u0061\"},\"o\":[[[[[[[[[{\"a\":{}}]]]]]]]]]}",
        2, false);
    for (size_t successes = 0;; successes++) {
        state_value v;
        fail_allocation(successes, false);
        const state_status status = state_parse(text, size, STATE_JSON_UNIQUE_KEYS, &v);
        const bool failed = stop_failing();
        assert_status(failed ? STATE_ERR_NOMEM : STATE_OK, status);
        state_release(v);
        assert_int_equal(live_bytes(), 0);
        if (!failed)
            break;
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(values_have_their_types_and_order),
        TEST(the_length_ends_the_text),
        TEST(escapes_are_decoded),
        TEST(comments_and_trailing_commas_pass_when_relaxed),
        TEST(the_last_duplicate_wins_in_the_place_of_the_first),
        TEST(a_flag_refuses_duplicates_at_any_size),
        TEST(objects_that_are_nearly_alike_keep_their_own_keys),
        TEST(only_one_spelling_is_a_link),
        TEST(nesting_stops_at_the_limit_and_a_link_is_no_level),
        TEST(every_unicode_encoding_gives_the_same),
        TEST(bad_arguments_leave_the_missing_value),
        TEST(each_allocation_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
