/* Equality, and the content hash that must agree with it. */
#include "support/support.h"

#include <math.h>

static void check_pair(state_value a, state_value b, bool equal) {
    assert_int_equal(state_equal(a, b), equal);
    assert_int_equal(state_equal(b, a), equal);
    assert_int_equal(state_hash(a) == state_hash(b), equal);
}

/* The texts of one row are equal, and differ from those of every other. */
static void rows_are_classes_of_equal_values(void **state) {
    (void)state;
    static const char *const rows[][4] = {
        {"null"},
        {"false"},
        {"true"},
        {"0", "0.0", "-0", "-0.0"},
        {"1", "1.0", "10e-1"},
        {"0.5"},
        {"9007199254740992", "9007199254740992.0"},
        {"9007199254740993"},
        {"9223372036854775807"},
        {"9223372036854775808", "9223372036854775808.0"},
        {"100000000000000000000", "1e20"},
        {"100000000000000000001"},
        {"100000000000000000002"},
        {"1e400", "10.00e399", "0.01E+402"},
        {"-1e400"},
        {"1.5e400", "15e399"},
        {"1e-400", "0.1e-399"},
        {"1e99999999999999999999"},
        {"''"},
        {"'1'"},
        {"'a string on the heap'"},
        {"'a string on the heaq'"},
        {"[]"},
        {"{}"},
        {"[[]]"},
        {"[1,2]", "[1.0,2]"},
        {"[2,1]"},
        {"{'a':1,'b':[2]}", "{'b':[2.0],'a':1}"},
        {"{'a':[2],'b':1}"},
        {"{'a':1,'c':[2]}"},
    };
    const size_t count = sizeof rows / sizeof *rows;
    for (size_t i = 0; i < count * 4; i++)
        for (size_t k = 0; k < count * 4; k++)
            if (rows[i / 4][i % 4] != NULL && rows[k / 4][k % 4] != NULL)
                check_pair(json(rows[i / 4][i % 4]), json(rows[k / 4][k % 4]), i / 4 == k / 4);
}

static void literals_equal_their_frozen_forms(void **state) {
    (void)state;
    const state_value v = STATE_OBJECT({"a", state_int(0)}, {"b", STATE_ARRAY(state_time(1000))},
                                       {"a", state_double(1)});
    check_pair(v, json("{'b':['1970-01-01T00:00:01.000Z'],'a':1}"), true);
    check_pair(v, json("{'b':['1970-01-01T00:00:01.000Z'],'a':0}"), false);
    check_pair(STATE_OBJECT({"a", state_int(1)}, {"a", state_int(1)}), json("{'a':1,'b':2}"),
               false);
    check_pair(STATE_ARRAY(state_int(1)), STATE_ARRAY(state_int(1), state_int(2)), false);
    check_pair(state_double(NAN), state_double(-NAN), true);
    check_pair(state_link("/a"), state_string("/a"), false);
    check_pair(state_missing(), state_missing(), true);
    check_pair(state_missing(), state_null(), false);
}

/* Programs may have stored these. */
static void the_hash_is_the_same_in_every_release(void **state) {
    (void)state;
    assert_int_equal(state_hash(json("{'a':[null,true,1,0.5,1e400],'key of some length':'é'}")),
                     UINT64_C(0x2fe89d0dd8801a71));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(rows_are_classes_of_equal_values),
        TEST(literals_equal_their_frozen_forms),
        TEST(the_hash_is_the_same_in_every_release),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
