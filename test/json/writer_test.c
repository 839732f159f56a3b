/* The text that is written. Saved files are a promise, so the spellings here must not change. */
#include "support/text.h"
#include "json/writer.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void assert_unprintable(state_status expected, state_value v, unsigned flags) {
    char unset;
    char *text = &unset;
    size_t length = 1;
    assert_status(expected, state_print(v, flags, &text, &length));
    assert_null(text);
    assert_int_equal(length, 0);
}

static void the_saved_format_is_fixed(void **state) {
    (void)state;
    state_value note = state_string("saved");
    const state_value v = STATE_OBJECT(
        {"text", state_string_n("$/\u00e9\x7f\"\\\b\f\n\r\t\x1f", 14)},
        {"numbers", STATE_ARRAY(state_int(-1), state_double(1), state_double(2.5e-9))},
        {"link", state_link("/text")}, {"data", STATE_OBJECT({"$link", state_string("/text")})},
        {"function", some_function()}, {"items", STATE_ARRAY(some_function(), state_bool(true))},
        {"host", some_host(&note)}, {"time", state_time(1000)}, {"array", state_array(NULL, 0)},
        {"object", STATE_OBJECT({"function", some_function()})});
    const char *const indented =
        "{\n"
        "  \"text\": \"$/\u00e9\x7f\\\"\\\\\\b\\f\\n\\r\\t\\u001f\\u0000\",\n"
        "  \"numbers\": [\n    -1,\n    1.0,\n    2.5e-9\n  ],\n"
        "  \"link\": {\"\\u0024link\": \"/text\"},\n"
        "  \"data\": {\n    \"$link\": \"/text\"\n  },\n"
        "  \"items\": [\n    null,\n    true\n  ],\n"
        "  \"host\": \"saved\",\n"
        "  \"time\": \"1970-01-01T00:00:01.000Z\",\n"
        "  \"array\": [],\n"
        "  \"object\": {}\n"
        "}";
    assert_prints(indented, v, STATE_JSON_INDENT(2));
    assert_prints(indented, parsed(indented, 0), STATE_JSON_INDENT(2));
    assert_prints("[{\"\\u0024link\":\"/a\\\"\"},{\"a\":false}]",
                  STATE_ARRAY(state_link("/a\""), STATE_OBJECT({"a", state_bool(false)})), 0);
}

static void each_layout_is_written_and_recognized(void **state) {
    (void)state;
    static const struct {
        const char *text;
        unsigned flags;
    } layouts[] = {
        {"[[1]]", 0},
        {"[[1]]\n", STATE_JSON_NEWLINE},
        {"[[1]]\r\n", STATE_JSON_NEWLINE | STATE_JSON_CRLF},
        {"[\n     [\n          1\n     ]\n]", STATE_JSON_INDENT(5)},
        {"[\r\n\t[\r\n\t\t1\r\n\t]\r\n]\r\n",
         STATE_JSON_INDENT(1) | STATE_JSON_TABS | STATE_JSON_CRLF | STATE_JSON_NEWLINE},
    };
    for (size_t i = 0; i < sizeof layouts / sizeof *layouts; i++) {
        assert_prints(layouts[i].text, json("[[1]]"), layouts[i].flags);
        assert_int_equal(state_json_layout(layouts[i].text, strlen(layouts[i].text)),
                         layouts[i].flags);
    }
    assert_prints("[\n\t1\n]", json("[1]"), STATE_JSON_TABS);

    const char *const noisy = "// [\n /* {\n * */ [\"\\\"/*\",\n \n\n   1]";
    assert_int_equal(state_json_layout(noisy, strlen(noisy)), STATE_JSON_INDENT(3));
    assert_int_equal(state_json_layout("", 0), 0);
    assert_int_equal(state_json_layout(NULL, 1), 0);
}

/* Short texts, words and long pieces each have their own way through the writer and the reader. */
static void any_byte_survives_at_any_place(void **state) {
    (void)state;
    for (size_t length = 1; length <= 26; length++) {
        for (size_t place = 0; place < length; place++) {
            for (int c = 1; c < 0x80; c++) {
                char key[32] = {0};
                memset(key, 'x', length);
                key[place] = (char)c;
                const state_value v = STATE_OBJECT({key, state_string(key)});
                char *text;
                size_t size;
                state_value again;
                assert_ok(state_print(v, 0, &text, &size));
                assert_ok(parse_exactly(text, size, 0, &again));
                assert_true(state_equal(v, again));
                assert_int_equal(size > 2 * length + 7, c < ' ' || c == '"' || c == '\\');
                state_release(again);
                state_free_text(text);
            }
        }
    }
    assert_json("{'a\\u0000':'b\\u0000'}", json("{'a\\u0000':'b\\u0000'}"));
}

typedef struct {
    const char *expected;
    size_t most_memory;
} stream;

static state_status compare_piece(span piece, void *ctx) {
    stream *const s = ctx;
    assert_memory_equal(s->expected, piece.bytes, piece.length);
    s->expected += piece.length;
    if (live_bytes() > s->most_memory)
        s->most_memory = live_bytes();
    return STATE_OK;
}

static void a_stream_has_the_same_text_in_little_memory(void **state) {
    (void)state;
    enum { SIZE = 1 << 20 };
    static const char *const parts[] = {"plain text", "\u20ac", "\n", "\x01\x02\x03", "\"", "x"};
    static char long_text[SIZE + 16];
    uint64_t seed = 1;
    for (char *end = long_text; end < long_text + SIZE;)
        end = stpcpy(end, parts[random_below(&seed, sizeof parts / sizeof *parts)]);
    char *const deep = nested_text(STATE_MAX_DEPTH - 1, "1");
    state_value v;
    assert_ok(state_freeze(
        STATE_OBJECT({long_text, state_string(long_text)}, {"", parsed(deep, 0)}), &v));
    free(deep);

    char *text;
    assert_ok(state_print(keep(v), STATE_JSON_INDENT(15), &text, NULL));
    assert_true(state_equal(v, parsed(text, 0)));
    stream s = {text, 0};
    assert_ok(json_stream(v, STATE_JSON_INDENT(15), compare_piece, &s));
    assert_int_equal(*s.expected, '\0');
    assert_true(s.most_memory - live_bytes() < SIZE / 4);
    state_free_text(text);
}

static void keys_are_sorted_by_their_bytes_at_any_size(void **state) {
    (void)state;
    assert_prints("{\"\":{},\"B\":[{\"a\":2,\"b\":1}],\"a\":0,\"a\\u0000\":0,\"\u00e9\":0}",
                  json("{'\u00e9':0,'a\\u0000':0,'B':[{'b':1,'a':2}],'a':0,'':{}}"),
                  STATE_JSON_SORT_KEYS);

    enum { COUNT = 301 };
    char texts[2][COUNT * 32];
    for (int sorted = 0; sorted < 2; sorted++) {
        char *end = texts[sorted];
        for (int i = 0; i < COUNT; i++)
            end += sprintf(end, "%c\"%03d\":%s", i == 0 ? '{' : ',', sorted ? i : i * 100 % COUNT,
                           sorted ? "{\"x\":1,\"y\":2}" : "{\"y\":2,\"x\":1}");
        sprintf(end, "}");
    }
    assert_prints(texts[0], parsed(texts[0], 0), 0);
    assert_prints(texts[1], parsed(texts[0], 0), STATE_JSON_SORT_KEYS);
}

static void what_json_cannot_hold_is_named_by_its_path(void **state) {
    (void)state;
    state_value items[100];
    for (size_t i = 0; i < 100; i++)
        items[i] = state_double(i == 77 ? (double)NAN : 0);
    const state_value v = STATE_OBJECT({"z", state_null()}, {"a/b", state_array(items, 100)});
    assert_unprintable(STATE_ERR_TYPE, v, 0);
    assert_message_has("at \"/a~1b/77\": JSON cannot hold NaN");
    assert_unprintable(STATE_ERR_TYPE, v, STATE_JSON_SORT_KEYS);
    assert_message_has("\"/a~1b/77\"");
    assert_unprintable(STATE_ERR_TYPE, state_double(-HUGE_VAL), 0);
    assert_message_has("at the root: JSON cannot hold an infinity");
    assert_unprintable(STATE_ERR_TYPE, some_function(), 0);
    assert_message_has("function");
}

static void a_host_without_a_hook_is_an_error_unless_skipped(void **state) {
    (void)state;
    const state_value host = some_host(NULL);
    const state_value v = STATE_OBJECT({"a", host}, {"b", STATE_ARRAY(host)}, {"c", host});
    assert_unprintable(STATE_ERR_TYPE, v, 0);
    assert_message_has("at \"/a\": the host object of type \"socket\" has no save hook");
    assert_prints("{\"b\":[null]}", v, STATE_JSON_SKIP_HOSTS);
    assert_unprintable(STATE_ERR_TYPE, host, STATE_JSON_SKIP_HOSTS);
}

static void a_hook_may_give_any_value(void **state) {
    (void)state;
    state_value inner = state_string("a string on the heap");
    state_value middle = some_host(&inner);
    state_value function = some_function();
    state_value outer = STATE_OBJECT({"f", some_host(&function)}, {"m", some_host(&middle)});
    assert_json("[{'m':'a string on the heap'},'a string on the heap']",
                STATE_ARRAY(some_host(&outer), middle));
    assert_json("{'m':'a string on the heap'}", some_host(&outer));
}

static state_status save_nothing(void *object, state_value *out) {
    (void)out;
    return *(const state_status *)object;
}

static void a_hook_that_fails_or_never_ends_is_an_error(void **state) {
    (void)state;
    static const state_host_type type = {.save = save_nothing};
    state_status result = STATE_ERR_ABORTED;
    state_value host;
    assert_ok(state_host_new(&type, &result, &host));
    assert_unprintable(STATE_ERR_ABORTED, STATE_ARRAY(keep(host)), 0);
    assert_message_has("at \"/0\": the host object's save hook returned STATE_ERR_ABORTED");
    result = STATE_OK;
    assert_unprintable(STATE_ERR_ARGUMENT, host, 0);
    assert_message_has("gave no value");

    state_value saved;
    saved = host = some_host(&saved);
    assert_unprintable(STATE_ERR_LIMIT, host, 0);
    saved = STATE_ARRAY(host);
    assert_unprintable(STATE_ERR_LIMIT, host, 0);
}

static void bad_arguments_are_refused(void **state) {
    (void)state;
    assert_unprintable(STATE_ERR_ARGUMENT, state_missing(), 0);
    assert_unprintable(STATE_ERR_ARGUMENT, STATE_ARRAY(state_string("\xff")), 0);
    assert_unprintable(STATE_ERR_ARGUMENT, state_null(), 1U << 30);
    assert_status(STATE_ERR_ARGUMENT, state_print(state_null(), 0, NULL, NULL));
}

static void each_allocation_may_fail(void **state) {
    (void)state;
    char key[300] = {0};
    memset(key, 'k', sizeof key - 1);
    state_value saved = STATE_OBJECT({key, json("[[[[[[[[[[{'b':1,'a':2}]]]]]]]]]]")});
    const state_value v = STATE_ARRAY(some_host(&saved), state_link(key), state_double(0));
    const size_t before = live_bytes();
    bool failed = true;
    for (size_t successes = 0; failed; successes++) {
        char *text;
        fail_allocation(successes, false);
        const state_status status =
            state_print(v, STATE_JSON_SORT_KEYS | STATE_JSON_INDENT(15), &text, NULL);
        failed = stop_failing();
        assert_status(failed ? STATE_ERR_NOMEM : STATE_OK, status);
        state_free_text(text);
        assert_int_equal(live_bytes(), before);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(the_saved_format_is_fixed),
        TEST(each_layout_is_written_and_recognized),
        TEST(any_byte_survives_at_any_place),
        TEST(a_stream_has_the_same_text_in_little_memory),
        TEST(keys_are_sorted_by_their_bytes_at_any_size),
        TEST(what_json_cannot_hold_is_named_by_its_path),
        TEST(a_host_without_a_hook_is_an_error_unless_skipped),
        TEST(a_hook_may_give_any_value),
        TEST(a_hook_that_fails_or_never_ends_is_an_error),
        TEST(bad_arguments_are_refused),
        TEST(each_allocation_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
