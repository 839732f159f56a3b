/* Edits that keep a file's text, by example. layouts_test.c generates more. */
#include "file/plan.h"
#include "file/rewrite.h"
#include "support/scratch.h"
#include "support/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* In all three, ' stands for ". */
typedef struct {
    const char *old, *value, *expected;
} example;

static char *with_quotes(const char *text) {
    char *const copy = strdup(text);
    assert_non_null(copy);
    for (char *at = copy; (at = strchr(at, '\'')) != NULL;)
        *at = '"';
    return copy;
}

static void check_examples(const example *examples, size_t count) {
    for (size_t i = 0; i < count; i++) {
        char *const old = with_quotes(examples[i].old);
        char *const expected = with_quotes(examples[i].expected);
        const state_value v = json(examples[i].value);
        buffer text = {0};
        assert_ok(json_rewrite(span_of(old), v, 0, &text));
        assert_string_equal(text.items, expected);
        assert_true(state_equal(parsed(text.items, STATE_JSON_RELAXED), v));
        VECTOR_FREE(&text);
        free(old);
        free(expected);
    }
}

#define CHECK_EXAMPLES(...)                              \
    do {                                                 \
        static const example examples[] = {__VA_ARGS__}; \
        check_examples(examples, COUNT_OF(examples));    \
    } while (0)

static void equal_values_keep_their_spelling(void **state) {
    (void)state;
    CHECK_EXAMPLES({"[1.10, 1e3 ,'\\u00e9\\/',\n\n 0]", "[1.1,1000,'é/',1]",
                    "[1.10, 1e3 ,'\\u00e9\\/',\n\n 1]"},
                   {"{'b':2, '\\u0061' /* k */ : /* v */ 1}", "{'a':3,'b':2}",
                    "{'b':2, '\\u0061' /* k */ : /* v */ 3}"},
                   {"\xef\xbb\xbf// a\r1/* b */ // c", "'x'", "\xef\xbb\xbf// a\r'x'/* b */ // c"},
                   {"[1/*a*/, 2/*b*/, 3/*c*/]", "[1,3,3]", "[1/*a*/, 3/*b*/, 3/*c*/]"},
                   {"[0/*a*/, 0/*b*/, 1/*c*/]", "[1,0,1]", "[1/*a*/, 0/*b*/, 1/*c*/]"});
}

static void of_repeated_keys_the_last_is_edited_and_all_are_removed(void **state) {
    (void)state;
    CHECK_EXAMPLES(
        {"{'//': 'a', 'n': 1, '//': 'b'}", "{'//':'b','n':2}", "{'//': 'a', 'n': 2, '//': 'b'}"},
        {"{'//': 'a', 'n': 1, '//': 'b'}", "{'//':'c','n':1}", "{'//': 'a', 'n': 1, '//': 'c'}"},
        {"{'//': 'a', 'n': 1, '/\\/': 'b'}", "{'n':1}", "{'n': 1}"});
}

static void a_new_entry_looks_like_its_neighbours(void **state) {
    (void)state;
    CHECK_EXAMPLES({"[1, 2]", "[0,1,9,2,3]", "[0, 1, 9, 2, 3]"},
                   {"[1,2]", "[1,2,[3,4]]", "[1,2,[3,4]]"},
                   {"{ 'a' : 1 }", "{'a':1,'b':{'c':2}}", "{ 'a' : 1, 'b' : { 'c' : 2 } }"},
                   {"{\r\n\t'a': 1 // one\r\n}", "{'a':1,'b':[2]}",
                    "{\r\n\t'a': 1, // one\r\n\t'b': [\r\n\t\t2\r\n\t]\r\n}"},
                   {"{\n  'a': 1,\n}", "{'a':1,'b':2}", "{\n  'a': 1,\n  'b': 2,\n}"},
                   {"{ // top\n  // on a\n  'a': 1\n}", "{'z':0,'a':1}",
                    "{ // top\n  'z': 0,\n  // on a\n  'a': 1\n}"},
                   {"[\n  {'x': 1, 'y': 2}\n]", "[{'x':1,'y':2},{'x':3,'y':4}]",
                    "[\n  {'x': 1, 'y': 2},\n  {'x': 3, 'y': 4}\n]"},
                   {"{ 'a': 1\n, 'b': 2\n}", "{'z':0,'a':1,'b':2,'c':3}",
                    "{ 'z': 0\n, 'a': 1\n, 'b': 2\n, 'c': 3\n}"},
                   {"[\n 1,\n 2,\n\n 3\n]", "[1,2,3,4]", "[\n 1,\n 2,\n\n 3,\n 4\n]"},
                   {"[\n 1,\n\n 2,\n\n 3\n]", "[1,2,3,4]", "[\n 1,\n\n 2,\n\n 3,\n\n 4\n]"},
                   {"[1 // one\n]", "[1,2]", "[1, // one\n2\n]"},
                   {"{'b':2,'a':1}", "{'a':1,'b':2,'c':3}", "{'b':2,'a':1,'c':3}"});
}

static void an_empty_container_takes_the_style_around_it(void **state) {
    (void)state;
    CHECK_EXAMPLES({"{\n   'a': {}\n}", "{'a':{'b':1,'c':2}}",
                    "{\n   'a': {\n      'b': 1,\n      'c': 2\n   }\n}"},
                   {"{\n  'a': [1, 2],\n  'b': []\n}", "{'a':[1,2],'b':[3,4]}",
                    "{\n  'a': [1, 2],\n  'b': [3, 4]\n}"},
                   {"{\n  'a': [\n    // none\n  ]\n}", "{'a':[1]}",
                    "{\n  'a': [\n    // none\n    1\n  ]\n}"},
                   {"{'a': [/* none */]}", "{'a':[1,2]}", "{'a': [/* none */1, 2]}"},
                   {"{\n  'a': [1, 2]\n}", "{'a':{'b':1,'c':2}}", "{\n  'a': {'b': 1, 'c': 2}\n}"});
}

static void a_removed_entry_takes_its_own_comment_and_comma(void **state) {
    (void)state;
    static const char three[] =
        "{ // top\n  // on a\n  'a': 1, // by a\n  /* on */ 'b': 2, /* by b */\n"
        "  // on c\n  'c': 3 // by c\n  // end\n}";
    CHECK_EXAMPLES(
        {three, "{'b':2,'c':3}",
         "{ // top\n  /* on */ 'b': 2, /* by b */\n  // on c\n  'c': 3 // by c\n  // end\n}"},
        {three, "{'a':1,'c':3}",
         "{ // top\n  // on a\n  'a': 1, // by a\n  // on c\n  'c': 3 // by c\n  // end\n}"},
        {three, "{'a':1}", "{ // top\n  // on a\n  'a': 1 // by a\n  // end\n}"},
        {three, "{}", "{ // top\n  // end\n}"}, {"[\n  1,\n  2,\n]", "[]", "[]"},
        {"[\n  1,\n  2,\n]", "[1]", "[\n  1,\n]"}, {"[1, 2, 3]", "[2]", "[2]"},
        {"[ /* a */ 1, /* b */ 2 ]", "[2]", "[ /* b */ 2 ]"},
        {"{ 'a': 1\n, 'b': 2\n, 'c': 3\n}", "{'b':2,'c':3}", "{ 'b': 2\n, 'c': 3\n}"});
}

static void what_is_not_its_own_stays(void **state) {
    (void)state;
    CHECK_EXAMPLES(
        {"{\n  // Section\n\n  'a': 1,\n  'b': 2\n}", "{'b':2}", "{\n  // Section\n\n  'b': 2\n}"},
        {"{\n  'a': 1,\n  // 'off': 0,\n  'b': 2,\n  'c': 3\n}", "{'a':1,'c':3}",
         "{\n  'a': 1,\n  // 'off': 0,\n  'c': 3\n}"},
        {"[\n  1,\n\n  2,\n  3\n]", "[1,3]", "[\n  1,\n\n  3\n]"},
        {"[\n  1,\n\n  /* Group */\n  2, /* two */\n  3\n]", "[1,3]",
         "[\n  1,\n\n  /* Group */\n  3\n]"},
        {"[\n  1,\n\n  /* on 2 */\n  2, /* two */\n\n  3\n]", "[1,3]", "[\n  1,\n\n  3\n]"},
        {"[1, 2, // row\n 3, 4]", "[1,4]", "[1, // row\n 4]"});
}

static void items_take_their_comments_along(void **state) {
    (void)state;
    CHECK_EXAMPLES({"[\n  1.0, // a\n  2.0, // b\n  3.0 // c\n]", "[3,1,2]",
                    "[\n  3.0, // c\n  1.0, // a\n  2.0 // b\n]"},
                   {"[\n  {'id': 1, 'n': 0}, // a\n  {'id': 2, 'n': 1.0, 'm': 0} // b\n]",
                    "[{'id':2,'n':1,'m':5}]", "[\n  {'id': 2, 'n': 1.0, 'm': 5} // b\n]"});
}

static void data_does_not_turn_into_a_link(void **state) {
    (void)state;
    CHECK_EXAMPLES({"{'\\u0024link': '/a', 'b': 1}", "{'$link':'/a'}", "{'$link': '/a'}"},
                   {"{'\\u0024link': 1}", "{'$link':'/a'}", "{'$link': '/a'}"},
                   {"[{ '\\u0024link': '/a' }, 1]", "[{'\\u0024link':'/a'},2]",
                    "[{ '\\u0024link': '/a' }, 2]"},
                   {"[{'$link':'/a'}]", "[{'\\u0024link':'/a'}]", "[{'\\u0024link':'/a'}]"});
}

static void the_flags_serve_where_the_file_shows_no_style(void **state) {
    (void)state;
    const unsigned flags = STATE_JSON_KEEP_TEXT | STATE_JSON_INDENT(1) | STATE_JSON_SORT_KEYS;
    const state_value v = json("{'b':1,'a':2}");
    assert_ok(state_print_file(v, "f", flags));
    assert_file("{\n \"a\": 2,\n \"b\": 1\n}", "f");
    put_file("f", "{} // empty\n");
    assert_ok(state_print_file(v, "f", flags));
    assert_file("{\n \"a\": 2,\n \"b\": 1\n} // empty\n", "f");
    put_file("f", "{\"b\":0}");
    assert_ok(state_print_file(v, "f", flags));
    assert_file("{\"a\":2,\"b\":1}", "f");
}

static void a_wide_text_that_would_be_mistaken_gets_a_mark(void **state) {
    (void)state;
    static const char old[] = "1\0002\0/\0/\0\xe9\0";
    buffer text = {0};
    state_value v;
    assert_ok(json_rewrite((span){old, sizeof old - 1}, state_string("∀"), 0, &text));
    assert_ok(state_parse(text.items, text.count, STATE_JSON_RELAXED, &v));
    assert_json("'∀'", keep(v));
    VECTOR_FREE(&text);
}

static void values_that_are_not_json_are_saved_as_ever(void **state) {
    (void)state;
    state_value saved = state_int(7);
    put_file("f", "{ \"h\": 7.0, \"f\": 1, \"l\": [] }");
    assert_ok(state_print_file(STATE_OBJECT({"h", some_host(&saved)}, {"f", some_function()},
                                            {"l", STATE_ARRAY(some_function())}),
                               "f", STATE_JSON_KEEP_TEXT));
    assert_file("{ \"h\": 7.0, \"l\": [null] }", "f");
    assert_status(STATE_ERR_TYPE,
                  state_print_file(STATE_OBJECT({"l", STATE_ARRAY(state_double(NAN))}), "f",
                                   STATE_JSON_KEEP_TEXT));
    assert_message_has("\"f\": at \"/l/0\": ");
}

static void a_file_that_is_not_json_is_left_alone(void **state) {
    (void)state;
    put_file("f", "{\n\"a\": }");
    assert_status(STATE_ERR_SYNTAX, state_print_file(state_int(1), "f", STATE_JSON_KEEP_TEXT));
    assert_message_has("\"f\": its text cannot be kept: line 2, column 6");
    assert_file("{\n\"a\": }", "f");
}

static void the_deepest_text_can_be_edited(void **state) {
    (void)state;
    char *const old = nested_text(STATE_MAX_DEPTH, " 1 /* one */");
    char *const expected = nested_text(STATE_MAX_DEPTH, " 2 /* one */");
    put_file("f", old);
    assert_ok(state_print_file(parsed(expected, STATE_JSON_RELAXED), "f", STATE_JSON_KEEP_TEXT));
    assert_file(expected, "f");
    free(old);
    free(expected);
}

static void each_allocation_may_fail(void **state) {
    (void)state;
    static const char old[] = "{\"a\\n\": [1, [2], 3], // c\n \"b\": {}, \"gone\": 0}";
    const state_value v =
        json("{'a\\n':[3,1,[2,4],{'x':[1]}],'b':{'long enough to be allocated':1}}");
    put_file("f", old);
    for (size_t successes = 0;; successes++) {
        fail_allocation(successes, successes % 2 == 0);
        const state_status status = state_print_file(v, "f", STATE_JSON_KEEP_TEXT);
        if (!stop_failing())
            break;
        if (status == STATE_OK) {
            put_file("f", old);
            continue;
        }
        assert_status(STATE_ERR_NOMEM, status);
        assert_file(old, "f");
        assert_int_equal(count_files("."), 1);
    }
    state_value again;
    assert_ok(state_parse_file("f", STATE_JSON_RELAXED, &again));
    assert_true(state_equal(keep(again), v));
}

/* The second pass finds the bottom blanked out, and would run into that if it went there. */
static void the_bottom_of_a_deep_text_is_not_read_at_each_level(void **state) {
    (void)state;
    enum { DEPTH = 1000 };
    char *const text = nested_text(DEPTH, "\"x\"");
    const char *const end = text + strlen(text);
    memo ends = {0};
    assert_ptr_equal(text_skip_value(&ends, text, end), end);
    memset(strchr(text, 'x') - 1, ']', 3);
    for (size_t level = 0; level < DEPTH - MEMO_WORTH; level++)
        assert_ptr_equal(text_skip_value(&ends, text + level, end), end - level);
    memo_free(&ends);
    free(text);
}

static void deep_values_are_compared_once(void **state) {
    (void)state;
    enum { DEPTH = 1000 };
    char *const texts[] = {nested_text(DEPTH, "1"), nested_text(DEPTH, "2")};
    state_value a = parsed(texts[0], 0), twin = parsed(texts[0], 0), b = parsed(texts[1], 0);
    memo compared = {0};
    for (size_t level = 0; level < DEPTH; level++) {
        assert_true(equal_with_memo(&compared, a, twin));
        assert_false(equal_with_memo(&compared, a, b));
        assert_in_range(compared.count, 2 * (DEPTH - MEMO_LEVELS - 1), 2 * DEPTH);
        a = state_at(a, 0);
        twin = state_at(twin, 0);
        b = state_at(b, 0);
    }
    memo_free(&compared);
    free(texts[0]);
    free(texts[1]);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(equal_values_keep_their_spelling),
        TEST(of_repeated_keys_the_last_is_edited_and_all_are_removed),
        TEST(a_new_entry_looks_like_its_neighbours),
        TEST(an_empty_container_takes_the_style_around_it),
        TEST(a_removed_entry_takes_its_own_comment_and_comma),
        TEST(what_is_not_its_own_stays),
        TEST(items_take_their_comments_along),
        TEST(data_does_not_turn_into_a_link),
        TEST(a_wide_text_that_would_be_mistaken_gets_a_mark),
        SCRATCH_TEST(the_flags_serve_where_the_file_shows_no_style),
        SCRATCH_TEST(values_that_are_not_json_are_saved_as_ever),
        SCRATCH_TEST(a_file_that_is_not_json_is_left_alone),
        SCRATCH_TEST(the_deepest_text_can_be_edited),
        TEST(the_bottom_of_a_deep_text_is_not_read_at_each_level),
        TEST(deep_values_are_compared_once),
        SCRATCH_TEST(each_allocation_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
