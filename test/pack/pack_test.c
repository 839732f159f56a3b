#include "support/support.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#define assert_packs(expected, ...)                      \
    do {                                                 \
        STATE_AUTO state_value packed = state_missing(); \
        assert_ok(state_pack(&packed, __VA_ARGS__));     \
        assert_true(state_is_frozen(packed));            \
        assert_json(expected, packed);                   \
    } while (0)

#define assert_fails(status, text, call) \
    (assert_status(status, call), assert_string_equal(state_last_error()->message, text))

static void each_letter_packs(void **state) {
    (void)state;
    assert_packs("['a',-1,9007199254740993,0.5,true,false,null,{'x':1}]", "[s i I f b b n o]", "a",
                 -1, INT64_C(9007199254740993), 0.5, 2, false, STATE_OBJECT({"x", state_int(1)}));
    assert_packs("'short'", "s", "short");
    assert_packs("{'a':{},'b':[[],[1]],'c':2}", "{s:{}, s:[[],[i]],\n\ts:i}", "a", "b", 1, "c", 2);
    assert_packs("{'a':2}", "{sisi}", "a", 1, "a", 2);
    assert_packs("[null,null,'x',1]", "[s?o?s?o?]", NULL, state_missing(), "x", state_int(1));
}

static void packing_shares_a_value_and_does_not_steal_it(void **state) {
    (void)state;
    const state_value part = json("{'big':[1,2,3]}");
    state_value whole;
    assert_ok(state_pack(&whole, "[oo]", part, part));
    assert_true(state_same(state_at(whole, 1), part));
    state_release(whole);
    assert_json("{'big':[1,2,3]}", part);
}

static void what_cannot_be_packed_is_named(void **state) {
    (void)state;
    state_value v = state_int(1);
    assert_status(STATE_ERR_ARGUMENT, state_pack(&v, "{s:[i,s]}", "a/b", 1, NULL));
    assert_message_has("/a~1b/1");
    assert_int_equal(state_type_of(v), STATE_TYPE_MISSING);
    assert_status(STATE_ERR_ARGUMENT, state_pack(&v, "[s]", "\xff"));
    assert_message_has("UTF-8");
    assert_status(STATE_ERR_ARGUMENT, state_pack(&v, "{s:n}", NULL));
    assert_status(STATE_ERR_ARGUMENT, state_pack(&v, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_pack(NULL, "n"));
}

/* No argument is passed, so reading one would go wrong. */
static void a_malformed_format_reads_no_argument(void **state) {
    (void)state;
    static const char *const both[] = {"",    " ",     "x",      "ss", "[s",    "[s}",
                                       "{s}", "{i:i}", "{s:s",   "]",  "[s!s]", "[s!!]",
                                       "s!",  "[i?]",  "{s??s}", "O",  "s%",    "[\xff]"};
    state_value v;
    for (size_t i = 0; i < sizeof both / sizeof *both; i++) {
        assert_status(STATE_ERR_SYNTAX, state_pack(&v, both[i]));
        assert_status(STATE_ERR_SYNTAX, state_unpack(json("['a']"), both[i]));
    }
    assert_status(STATE_ERR_SYNTAX, state_pack(&v, "{s?s}"));
    assert_status(STATE_ERR_SYNTAX, state_pack(&v, "[s!]"));
    assert_status(STATE_ERR_SYNTAX, state_unpack(json("['a']"), "[s?]"));
    assert_fails(STATE_ERR_SYNTAX,
                 "the format \"{s:i, i}\" has \"i\" at offset 6, where the s of a key should be",
                 state_pack(&v, "{s:i, i}"));
    assert_fails(STATE_ERR_SYNTAX, "the format \"[s\" ends where ] should be",
                 state_pack(&v, "[s"));
}

static void formats_nest_as_deep_as_values(void **state) {
    (void)state;
    enum { OVER = STATE_MAX_DEPTH + 1 };
    char format[2 * OVER + 1] = {0};
    memset(format, '[', OVER);
    memset(format + OVER, ']', OVER);
    STATE_AUTO state_value v = state_missing();
    assert_status(STATE_ERR_LIMIT, state_pack(&v, format));
    format[2 * OVER - 1] = '\0';
    assert_ok(state_pack(&v, format + 1));
    assert_ok(state_unpack(v, format + 1));
}

static void each_letter_unpacks(void **state) {
    (void)state;
    const state_value v = json("['a',-2147483648,9007199254740993,3,true,null,{'x':1},2.0]");
    const char *string = NULL;
    int integer = 0, truth = -1, whole = 0;
    int64_t wide = 0;
    double real = 0;
    state_value part = state_missing();
    assert_ok(
        state_unpack(v, "[siIfbnoi!]", &string, &integer, &wide, &real, &truth, &part, &whole));
    assert_ptr_equal(string, state_as_string(state_at(v, 0)));
    assert_true(integer == INT_MIN && wide == INT64_C(9007199254740993) && real == 3 &&
                truth == 1 && whole == 2);
    assert_true(state_same(part, state_at(v, 6)));
}

static void an_unpacked_value_is_borrowed(void **state) {
    (void)state;
    STATE_AUTO state_value owned = state_missing();
    state_value same = state_missing();
    assert_ok(state_pack(&owned, "[i]", 1));
    assert_ok(state_unpack(owned, "o", &same));
    state_release(same);
    assert_json("[1]", owned);
}

static void an_absent_optional_member_keeps_its_defaults(void **state) {
    (void)state;
    const char *host = "localhost";
    int port = 80, first = 1, level = 0;
    assert_ok(state_unpack(json("{'net':{'host':'h'},'level':3}"),
                           "{s:{s:s, s?i}, s?{s:[i]!}, s?:i}", "net", "host", &host, "port", &port,
                           "tls", "versions", &first, "level", &level));
    assert_string_equal(host, "h");
    assert_true(port == 80 && first == 1 && level == 3);
}

static void an_error_names_the_path_and_writes_no_target(void **state) {
    (void)state;
    const state_value v =
        json("{'a':1,'n/t':{'ports':[80,'x',2147483648,0.5]},'z':null,'s':'a\\u0000'}");
    int a = -1, b = -1;
    state_value any = state_missing();
    const char *s = NULL;
    assert_fails(STATE_ERR_TYPE,
                 "cannot unpack \"/n~1t/ports/1\": expected a number, but the value is a string",
                 state_unpack(v, "{s:i, s:{s:[ii]}}", "a", &a, "n/t", "ports", &a, &b));
    assert_fails(STATE_ERR_TYPE,
                 "cannot unpack \"/n~1t/ports/2\": the number 2147483648 does not fit an int",
                 state_unpack(v, "{s:{s:[isi]}}", "n/t", "ports", &a, &s, &b));
    assert_status(STATE_ERR_TYPE,
                  state_unpack(v, "{s:{s:[oooi]}}", "n/t", "ports", &any, &any, &any, &b));
    assert_fails(STATE_ERR_NOT_FOUND, "cannot unpack \"/n~1t/ports/4\": the value is missing",
                 state_unpack(v, "{s:{s:[ooooo]}}", "n/t", "ports", &any, &any, &any, &any, &any));
    assert_fails(STATE_ERR_NOT_FOUND,
                 "cannot unpack \"/n~1t/host\": expected a string, but the value is missing",
                 state_unpack(v, "{s?{s:s}}", "n/t", "host", &s));
    assert_fails(STATE_ERR_TYPE,
                 "cannot unpack the value: expected an array, but the value is an object",
                 state_unpack(v, "[]"));
    assert_status(STATE_ERR_TYPE, state_unpack(v, "{s?i}", "z", &a));
    assert_status(STATE_ERR_TYPE, state_unpack(v, "{s:s}", "s", &s));
    assert_fails(STATE_ERR_ARGUMENT, "state_unpack: argument 7, a target, is NULL",
                 state_unpack(v, "{s:i,s:n,s?i}", "a", &a, "z", "y", NULL));
    assert_fails(STATE_ERR_ARGUMENT, "state_unpack: argument 3, a key, is NULL",
                 state_unpack(v, "{s:i}", NULL, &a));
    assert_status(STATE_ERR_ARGUMENT, state_unpack(v, NULL));
    assert_status(STATE_ERR_NOT_FOUND, state_unpack(state_missing(), "{}"));
    assert_true(a == -1 && b == -1 && s == NULL && state_type_of(any) == STATE_TYPE_MISSING);
}

static void an_exclamation_mark_refuses_what_the_format_leaves_out(void **state) {
    (void)state;
    const state_value v = json("{'a':[null,null],'prot':null}");
    assert_ok(state_unpack(v, "{s:[n]}", "a"));
    assert_ok(state_unpack(v, "{s:[n], s:n, s?n !}", "a", "prot", "other"));
    assert_fails(STATE_ERR_TYPE,
                 "cannot unpack \"/a\": expected an array of length 1, but its length is 2",
                 state_unpack(v, "{s:[n!]}", "a"));
    assert_fails(STATE_ERR_TYPE, "cannot unpack the value: the member \"prot\" is not expected",
                 state_unpack(v, "{s:[], s?n !}", "a", "port"));
    assert_status(STATE_ERR_TYPE, state_unpack(v, "{s:[], s:[] !}", "a", "a"));
    assert_status(STATE_ERR_TYPE, state_unpack(json("{'a\\u0000b':1}"), "{s?n !}", "a"));
}

static void each_allocation_may_fail(void **state) {
    (void)state;
    bool failed = true;
    size_t n = 0;
    for (; failed; n++) {
        STATE_AUTO state_value v = state_missing();
        int i = -1;
        fail_allocation(n, false);
        state_status status =
            state_pack(&v, "{s:[i,s], s:{}}", "a", 1, "longer than a slot holds", "b");
        if (status == STATE_OK)
            status = state_unpack(v, "{s:[ii]}", "a", &i, &i);
        failed = stop_failing();
        assert_status(failed ? STATE_ERR_NOMEM : STATE_ERR_TYPE, status);
        assert_int_equal(i, -1);
    }
    assert_true(n > 5);
}

static size_t bytes_inside_a_scope(bool leave_early) {
    STATE_AUTO state_value v = state_missing();
    assert_ok(state_pack(&v, "[i]", 1));
    if (leave_early)
        return live_bytes();
    STATE_AUTO state_value borrowed = state_get(v, "");
    return live_bytes();
}

static void an_automatic_value_ends_with_its_scope(void **state) {
    (void)state;
    assert_true(bytes_inside_a_scope(true) > 0 && bytes_inside_a_scope(false) > 0);
    assert_int_equal(live_bytes(), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(each_letter_packs),
        TEST(packing_shares_a_value_and_does_not_steal_it),
        TEST(what_cannot_be_packed_is_named),
        TEST(a_malformed_format_reads_no_argument),
        TEST(formats_nest_as_deep_as_values),
        TEST(each_letter_unpacks),
        TEST(an_unpacked_value_is_borrowed),
        TEST(an_absent_optional_member_keeps_its_defaults),
        TEST(an_error_names_the_path_and_writes_no_target),
        TEST(an_exclamation_mark_refuses_what_the_format_leaves_out),
        TEST(each_allocation_may_fail),
        TEST(an_automatic_value_ends_with_its_scope),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
