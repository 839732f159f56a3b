/* Literals, freezing, reading and host objects. */
#include "support/structure.h"
#include "support/support.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static state_value frozen(state_value v) {
    state_value out;
    assert_ok(state_freeze(v, &out));
    assert_null(structure_fault(out));
    return keep(out);
}

static void literals_read_like_frozen_values(void **state) {
    (void)state;
    const state_value literal =
        STATE_OBJECT({"n", state_null()}, {"b", state_bool(true)}, {"d", state_double(2.5)},
                     {"a long key", STATE_ARRAY(state_int(-7), state_string("text"))});
    assert_int_equal(allocation_count(), 0);
    assert_false(state_is_frozen(literal));

    const state_value both[] = {literal, frozen(literal)};
    const size_t allocations = allocation_count();
    for (int i = 0; i < 2; i++) {
        const state_value v = both[i];
        assert_int_equal(state_length(v), 4);
        assert_int_equal(state_type_of(state_field(v, "n")), STATE_TYPE_NULL);
        assert_true(state_as_bool(state_field(v, "b")));
        assert_true(state_as_double(state_field(v, "d")) == 2.5);
        assert_int_equal(state_as_int(state_at(state_field(v, "a long key"), 0)), -7);
        assert_string_equal(state_as_string(state_get(v, "a long key/1")), "text");
        assert_int_equal(state_type_of(state_at(state_get(v, "a long key"), 2)),
                         STATE_TYPE_MISSING);
        assert_int_equal(state_type_of(state_field(state_field(v, "N"), "x")), STATE_TYPE_MISSING);

        char keys[32] = "";
        for (state_iter it = state_iterate(v); state_next(&it);)
            keys[it.index] = it.key[it.key_length - 1];
        assert_string_equal(keys, "nbdy");
        state_iter items = state_iterate(state_field(v, "a long key"));
        assert_true(state_next(&items) && items.key == NULL && state_as_int(items.value) == -7);
    }
    assert_int_equal(allocation_count(), allocations);
}

static void freezing_copies_a_literal_and_shares_a_node(void **state) {
    (void)state;
    char text[] = "a string that is too long for a slot";
    const state_value first = frozen(STATE_ARRAY(state_string(text), state_string_n(text, 3)));
    text[0] = 'X';
    assert_json("['a string that is too long for a slot','a s']", first);

    const size_t allocations = allocation_count();
    const state_value second = frozen(first);
    assert_true(state_same(first, second));
    assert_int_equal(state_identity(first), state_identity(second));
    assert_int_equal(allocation_count(), allocations);
    assert_false(state_same(first, json("['a string that is too long for a slot','a s']")));
}

static void a_frozen_part_outlives_its_container(void **state) {
    (void)state;
    state_value whole;
    assert_ok(
        state_freeze(STATE_ARRAY(state_string("short"), state_string("rather longer than that"),
                                 STATE_ARRAY(state_int(1))),
                     &whole));
    state_value parts[3];
    for (size_t i = 0; i < 3; i++) {
        parts[i] = frozen(state_at(whole, i));
        state_release(state_at(whole, i)); /* borrowed, so nothing happens */
    }
    state_release(whole);
    assert_json("['short','rather longer than that',[1]]", state_array(parts, 3));
}

static void strings_of_every_length_keep_their_bytes(void **state) {
    (void)state;
    static const char bytes[] = "ab\0defghijklmnopqrstuvwxyz";
    for (size_t length = 0; length < sizeof bytes; length++) {
        const state_value v = state_at(frozen(STATE_ARRAY(state_string_n(bytes, length))), 0);
        assert_int_equal(state_length(v), length);
        assert_int_equal(memcmp(state_as_string(v), bytes, length), 0);
        assert_int_equal(state_as_string(v)[length], '\0');
    }
}

static void keys_may_hold_nul(void **state) {
    (void)state;
    const state_value v = json("{'a':1,'a\\u0000':2,'a\\u0000 long one':3,'':4}");
    assert_int_equal(state_as_int(state_field(v, "a")), 1);
    assert_int_equal(state_as_int(state_field_n(v, "a\0", 2)), 2);
    assert_int_equal(state_as_int(state_field_n(v, "a\0 long one", 11)), 3);
    assert_int_equal(state_as_int(state_field_n(v, NULL, 0)), 4);
}

static void the_last_of_equal_keys_wins_at_every_size(void **state) {
    (void)state;
    enum { MOST = 600 };
    static char keys[MOST][32];
    static state_member members[MOST];
    static const size_t sizes[] = {2, 16, 18, 40, 66, 128, 130, MOST};
    for (size_t s = 0; s < sizeof sizes / sizeof *sizes; s++) {
        const size_t half = sizes[s] / 2;
        for (size_t i = 0; i < sizes[s]; i++) {
            snprintf(keys[i], sizeof keys[i], "member %zu", i % half);
            members[i] = (state_member){keys[i], state_int((int64_t)i)};
        }
        const state_value literal = state_object(members, sizes[s]);
        const state_value v = frozen(literal);
        assert_int_equal(state_length(v), half);
        for (state_iter it = state_iterate(v); state_next(&it);) {
            assert_string_equal(it.key, keys[it.index]);
            assert_int_equal(state_as_int(it.value), half + it.index);
        }
        assert_true(state_equal(literal, v) && state_equal(v, literal));
        assert_int_equal(state_hash(literal), state_hash(v));
    }
}

static void what_cannot_be_stored_is_refused_with_its_place(void **state) {
    (void)state;
    state_value out;
    assert_status(
        STATE_ERR_ARGUMENT,
        state_freeze(STATE_OBJECT({"ok", state_string("a string on the heap")},
                                  {"a/b", STATE_ARRAY(state_null(), state_string("caf\xe9"))}),
                     &out));
    assert_message_has("at \"/a~1b/1\" in the value: the string \"caf\\xe9\" is not UTF-8");
    assert_int_equal(state_type_of(out), STATE_TYPE_MISSING);

    assert_status(STATE_ERR_ARGUMENT, state_freeze(STATE_OBJECT({"\xff", state_null()}), &out));
    assert_message_has("the key");
    assert_status(STATE_ERR_ARGUMENT, state_freeze(STATE_OBJECT({NULL, state_null()}), &out));
    assert_status(STATE_ERR_ARGUMENT, state_freeze(STATE_ARRAY(state_string(NULL)), &out));
    assert_message_has("missing");
    assert_status(STATE_ERR_PATH, state_freeze(state_link("/a~b"), &out));
}

static void a_literal_that_holds_itself_is_too_deep(void **state) {
    (void)state;
    state_value loop = state_null();
    loop = state_array(&loop, 1);
    state_value out;
    assert_status(STATE_ERR_LIMIT, state_freeze(loop, &out));
    assert_false(state_equal(loop, loop));
    assert_int_equal(state_hash(loop), state_hash(loop));
}

static void plain_reads_of_another_type_give_zero(void **state) {
    (void)state;
    assert_int_equal(state_as_int(state_string("5")), 0);
    assert_false(state_as_bool(state_int(1)));
    assert_null(state_as_string(state_link("/a")));
    assert_null(state_as_link(state_string("/a")));
    assert_string_equal(state_as_link(frozen(state_link("/a"))), "/a");
    assert_int_equal(state_length(state_int(5)), 0);
    assert_int_equal(state_identity(state_string("x")), 0);
    assert_int_equal(state_as_int(state_double(-2.9)), -2);
    assert_int_equal(state_as_int(state_double(NAN)), 0);
    assert_true(state_as_int(state_double(1e30)) == INT64_MAX);
    assert_true(state_as_int(json("-1e999")) == INT64_MIN);
}

static void checked_reads_tell_a_fault_from_a_zero(void **state) {
    (void)state;
    int64_t i = 5;
    double d = 5;
    bool b = true;
    const char *text = NULL;
    size_t length = 0;
    assert_status(STATE_ERR_NOT_FOUND, state_to_int(state_missing(), &i));
    assert_status(STATE_ERR_TYPE, state_to_int(state_string("0"), &i));
    assert_message_has("expected a number, but the value is a string");
    assert_status(STATE_ERR_TYPE, state_to_int(state_double(0.5), &i));
    assert_status(STATE_ERR_TYPE, state_to_int(state_double(0x1p63), &i));
    assert_status(STATE_ERR_TYPE, state_to_int(json("-9223372036854775809"), &i));
    assert_status(STATE_ERR_TYPE, state_to_double(state_int(INT64_MAX), &d));
    assert_status(STATE_ERR_TYPE, state_to_double(json("1e400"), &d));
    assert_status(STATE_ERR_TYPE, state_to_bool(state_null(), &b));
    assert_status(STATE_ERR_TYPE, state_to_string(state_string_n("a\0b", 3), &text, NULL));
    assert_status(STATE_ERR_TYPE, state_to_string(state_time(0), &text, NULL));
    assert_true(i == 5 && d == 5 && b && text == NULL);

    assert_ok(state_to_int(state_double(-0x1p63), &i));
    assert_ok(state_to_double(json("18446744073709551616"), &d));
    assert_ok(state_to_bool(state_bool(false), &b));
    assert_ok(state_to_string(state_string_n("a\0b", 3), &text, &length));
    assert_true(i == INT64_MIN && d == 0x1p64 && !b && length == 3);
}

static void count_call(void *counter) {
    ++*(int *)counter;
}

static void a_host_object_ends_with_its_last_holder(void **state) {
    (void)state;
    static const state_host_type type = {.name = "counter", .destroy = count_call};
    static const state_host_type other = {.name = "other"};
    int destroyed = 0;
    state_value host;
    state_value holder;
    assert_ok(state_host_new(&type, &destroyed, &host));
    assert_ok(state_freeze(STATE_ARRAY(host, host), &holder));
    assert_ptr_equal(state_as_host(state_at(holder, 1), &type), &destroyed);
    assert_null(state_as_host(host, &other));
    assert_true(state_equal(host, state_at(holder, 0)));
    state_release(host);

    assert_ok(state_host_new(&other, &destroyed, &host));
    assert_false(state_equal(keep(host), state_at(holder, 0)));
    assert_int_equal(destroyed, 0);
    state_release(holder);
    assert_int_equal(destroyed, 1);
    assert_status(STATE_ERR_ARGUMENT,
                  state_host_new(&(state_host_type){.reserved = {1}}, &destroyed, &host));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(literals_read_like_frozen_values),
        TEST(freezing_copies_a_literal_and_shares_a_node),
        TEST(a_frozen_part_outlives_its_container),
        TEST(strings_of_every_length_keep_their_bytes),
        TEST(keys_may_hold_nul),
        TEST(the_last_of_equal_keys_wins_at_every_size),
        TEST(what_cannot_be_stored_is_refused_with_its_place),
        TEST(a_literal_that_holds_itself_is_too_deep),
        TEST(plain_reads_of_another_type_give_zero),
        TEST(checked_reads_tell_a_fault_from_a_zero),
        TEST(a_host_object_ends_with_its_last_holder),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
