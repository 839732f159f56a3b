#include "support/documents.h"

#include <stdio.h>
#include <string.h>

/* A diff, which is checked to apply. */
static state_value diff(state_value from, state_value to) {
    state_value patch;
    state_value result;
    assert_ok(state_diff(from, to, &patch));
    assert_ok(state_patch_value(from, keep(patch), &result));
    assert_true(state_equal(keep(result), to));

    state_value by_key;
    assert_ok(state_diff_by(from, to, "a", &by_key));
    assert_ok(state_patch_value(from, keep(by_key), &result));
    assert_true(state_equal(keep(result), to));
    return patch;
}

static void equal_values_give_an_empty_patch(void **state) {
    (void)state;
    assert_json("[]", diff(json("{'a':[1,{}],'b':2}"), json("{'b':2.0,'a':[1,{}]}")));
    assert_json("[]", diff(state_string("x"), state_string("x")));
}

static void a_node_at_two_indices_does_not_make_equal_arrays_differ(void **state) {
    (void)state;
    const state_value twice = json("{'a':1}");
    const state_value from = STATE_ARRAY(twice, twice, json("[]"));
    const state_value to = STATE_ARRAY(json("{'a':1}"), twice, json("[]"));
    assert_json("[]", diff(from, to));
    assert_json("[]", diff(to, from));
}

static void each_kind_of_change_has_its_operation(void **state) {
    (void)state;
    assert_json("[{'op':'replace','path':'/a/b','value':2},{'op':'add','path':'/n','value':null},"
                "{'op':'remove','path':'/gone'}]",
                diff(json("{'gone':0,'a':{'b':1}}"), json("{'a':{'b':2},'n':null}")));
    assert_json("[{'op':'move','path':'/l/2','from':'/l/0'}]",
                diff(json("{'l':[1,2,3]}"), json("{'l':[2,3,1]}")));
    assert_json("[{'op':'replace','path':'','value':{}}]", diff(json("[]"), json("{}")));
    assert_json("[{'op':'replace','path':'','value':'b'}]",
                diff(state_string("a"), state_string("b")));
}

static void keys_are_escaped(void **state) {
    (void)state;
    assert_json("[{'op':'replace','path':'/a~1b/~0/x\\u0000y//-','value':2}]",
                diff(json("{'a/b':{'~':{'x\\u0000y':{'':{'-':1}}}}}"),
                     json("{'a/b':{'~':{'x\\u0000y':{'':{'-':2}}}}}")));
}

static void one_removal_between_files_is_one_operation(void **state) {
    (void)state;
    const state_value tasks = generated_array(1000, task_item);
    const char *removal = "[{'op':'remove','path':'/0'}]";
    assert_json(removal, diff(tasks, unshared(patched(tasks, removal))));
}

static state_value numbered_members(size_t first, size_t count) {
    state_draft root;
    state_store *s = store_of("{}");
    assert_ok(state_begin(s, NULL, &root));
    for (size_t i = first; i < first + count; i++) {
        char key[32];
        snprintf(key, sizeof key, "/k%zu", i);
        assert_ok(state_draft_set(root, key, state_int(1)));
    }
    assert_ok(state_commit(root));
    return snapshot_of(s);
}

static state_status negative_item(size_t index, state_value *out) {
    return state_freeze(state_int(-1 - (int64_t)index), out);
}

static void a_container_of_which_little_stays_is_replaced_whole(void **state) {
    (void)state;
    const state_value numbers = generated_array(5000, number_item);
    assert_json("[{'op':'replace','path':'/l','value':[]}]",
                diff(STATE_OBJECT({"l", numbers}), json("{'l':[]}")));
    const state_value pairs[][2] = {
        {numbers, json("[]")},
        {numbers, json("[7,'new',4000]")},
        {numbers, generated_array(5000, negative_item)},
        {numbered_members(0, 5000), json("{}")},
        {numbered_members(0, 5000), numbered_members(4990, 100)},
    };
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        assert_int_equal(state_length(diff(pairs[i][0], pairs[i][1])), 1);
        assert_int_equal(state_length(diff(pairs[i][1], pairs[i][0])), 1);
    }
}

static void what_stays_is_not_sent_again_if_it_is_more(void **state) {
    (void)state;
    static char text[10000];
    memset(text, 'x', sizeof text - 1);
    const state_value numbers = generated_array(100, number_item);
    const state_value large[] = {state_string(text), generated_array(1000, number_item)};
    for (size_t i = 0; i < 2; i++) {
        state_value longer;
        const state_value add = STATE_OBJECT({"op", state_string("add")},
                                             {"path", state_string("/50")}, {"value", large[i]});
        assert_ok(state_patch_value(numbers, STATE_ARRAY(add), &longer));
        assert_int_equal(state_length(diff(keep(longer), STATE_ARRAY(large[i]))), 100);
    }
    assert_int_equal(state_length(diff(numbers, generated_array(60, number_item))), 40);
    assert_int_equal(state_length(diff(json("[1,2,3]"), json("[]"))), 3);
}

static size_t equal_fields;

static state_status wide_record(size_t id, bool seen, state_value *out) {
    static char keys[200][8];
    state_member members[202];
    for (size_t i = 0; i < equal_fields; i++) {
        snprintf(keys[i], sizeof keys[i], "f%u", (unsigned char)i);
        members[i] = (state_member){keys[i], state_int(0)};
    }
    members[equal_fields] = (state_member){"seen", state_bool(seen)};
    members[equal_fields + 1] = (state_member){"id", state_int((int64_t)id)};
    return state_freeze(state_object(members, equal_fields + 2), out);
}

static state_status wide_item(size_t index, state_value *out) {
    return wide_record(index, false, out);
}

static state_status surviving_item(size_t index, state_value *out) {
    return wide_record(index + index / 9 + 1, true, out);
}

static void an_id_is_found_behind_any_equal_fields(void **state) {
    (void)state;
    static const size_t widths[] = {3, 20, 200};
    for (size_t i = 0; i < 3; i++) {
        equal_fields = widths[i];
        const state_value all = generated_array(1000, wide_item);
        assert_int_equal(state_length(diff(all, generated_array(900, surviving_item))), 1000);
    }
}

static state_status one_of_five(size_t index, state_value *out) {
    uint64_t seed = index;
    return number_item(random_below(&seed, 5), out);
}

/* Two in three of those, and one that was never there. */
static state_status thinned_item(size_t index, state_value *out) {
    if (index == 777)
        return number_item(9, out);
    const size_t kept = index - (index > 777);
    return one_of_five(kept + kept / 2, out);
}

static void many_removals_among_look_alikes_are_found_exactly(void **state) {
    (void)state;
    for (size_t removed = 1000; removed <= 30000; removed *= 30) {
        const state_value all = generated_array(3 * removed, one_of_five);
        const state_value thinned = generated_array(2 * removed + 1, thinned_item);
        assert_in_range(state_length(diff(all, thinned)), removed, removed + 1);
        assert_in_range(state_length(diff(thinned, all)), removed, removed + 1);
    }
}

static state_value diff_by_id(const char *from, const char *to) {
    state_value patch;
    state_value result;
    assert_ok(state_diff_by(json(from), json(to), "id", &patch));
    assert_ok(state_patch_value(json(from), keep(patch), &result));
    assert_true(state_equal(keep(result), json(to)));
    return patch;
}

static void a_key_tells_items_apart(void **state) {
    (void)state;
    assert_json("[{'op':'move','path':'/l/0','from':'/l/2'},"
                "{'op':'replace','path':'/l/0/v','value':9}]",
                diff_by_id("{'l':[{'id':1,'v':0},{'id':2,'v':0},{'id':3,'v':0}]}",
                           "{'l':[{'id':3,'v':9},{'id':1,'v':0},{'id':2,'v':0}]}"));
    assert_json("[{'op':'remove','path':'/0'},{'op':'add','path':'/0','value':{'id':2,'v':0}}]",
                diff_by_id("[{'id':1,'v':0}]", "[{'id':2,'v':0}]"));
    assert_json("[{'op':'replace','path':'/0/v','value':1},{'op':'remove','path':'/1'}]",
                diff_by_id("[{'v':0},5,{'id':1},{'id':1}]", "[{'v':1},{'id':1},{'id':1}]"));
}

static void the_deepest_documents_give_patches_that_can_be_sent(void **state) {
    (void)state;
    const state_value deep = wrapped(json("{'a':1}"), STATE_MAX_DEPTH - 1);
    const state_value member = state_at(deep, 0);
    const state_value pairs[][2] = {
        {state_null(), deep},
        {json("[]"), deep},
        {json("{}"), STATE_OBJECT({"x", member}, {"y", state_int(1)})},
        {state_null(), STATE_OBJECT({"x", member}, {"y", state_int(1)})},
        {wrapped(json("{'a':2}"), STATE_MAX_DEPTH - 1), deep},
    };
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        const state_value patch = diff(pairs[i][0], pairs[i][1]);
        assert_true(state_equal(unshared(patch), patch));
        diff(pairs[i][1], pairs[i][0]);
    }
}

static state_status give_one(state_reader *r, void *ctx, state_value *out) {
    (void)r;
    (void)ctx;
    return state_freeze(state_int(1), out);
}

static void links_hosts_and_functions_are_values(void **state) {
    (void)state;
    static const state_host_type type = {.name = "thing"};
    static int things[2];
    state_value hosts[2];
    state_value function;
    for (size_t i = 0; i < 2; i++) {
        assert_ok(state_host_new(&type, &things[i], &hosts[i]));
        keep(hosts[i]);
    }
    assert_ok(state_function_new(give_one, NULL, NULL, &function));
    keep(function);
    const state_value a = STATE_OBJECT({"z", json("{'n':1}")}, {"link", state_link("/z")},
                                       {"list", STATE_ARRAY(hosts[0], function, hosts[1])});
    const state_value b = STATE_OBJECT({"z", json("{'n':1}")}, {"link", json("{'n':1}")},
                                       {"list", STATE_ARRAY(function, hosts[1], hosts[0])},
                                       {"f", function}, {"h", hosts[1]});
    assert_int_equal(state_length(diff(a, b)), 4);
    assert_string_equal(state_as_link(state_get(diff(b, a), "/0/value")), "/z");
}

static void bad_arguments_are_errors(void **state) {
    (void)state;
    state_value out = state_int(1);
    assert_status(STATE_ERR_ARGUMENT, state_diff(state_missing(), state_null(), &out));
    assert_int_equal(state_type_of(out), STATE_TYPE_MISSING);
    assert_status(STATE_ERR_ARGUMENT, state_diff(json("[1]"), state_missing(), &out));
    assert_status(STATE_ERR_ARGUMENT, state_diff(state_null(), state_null(), NULL));
    assert_status(STATE_ERR_ARGUMENT, state_diff_by(state_null(), state_null(), NULL, &out));
}

static void the_diff_of_any_two_documents_applies(void **state) {
    (void)state;
    uint64_t seed = 3;
    state_value previous = state_null();
    for (int round = 0; round < 150; round++) {
        const state_value first = random_document(&seed);
        state_value latest = first;
        diff(previous, first);
        for (int step = 0; step < 8; step++) {
            previous = latest;
            assert_ok(state_produce(previous, edit_at_random, &seed, &latest));
            diff(previous, keep(latest));
            diff(latest, first);
        }
        diff(first, unshared(latest));
    }
}

static void any_allocation_may_fail(void **state) {
    (void)state;
    const state_value from = json("{'a long key':[0,0,1,{'id':1,'v':1},0,{'id':2,'v':1},[],7]}");
    const state_value to = json("{'a long key':[7,0,1,0,{'id':2,'v':2},[]],'another long key':1}");
    const size_t live = live_bytes();
    for (size_t successes = 0;; successes++) {
        state_value patch;
        fail_allocation(successes, false);
        const state_status status = state_diff(from, to, &patch);
        const bool failed = stop_failing();
        assert_status(failed ? STATE_ERR_NOMEM : STATE_OK, status);
        state_release(patch);
        assert_int_equal(live_bytes(), live);
        if (!failed)
            break;
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(equal_values_give_an_empty_patch),
        TEST(a_node_at_two_indices_does_not_make_equal_arrays_differ),
        TEST(each_kind_of_change_has_its_operation),
        TEST(keys_are_escaped),
        TEST(one_removal_between_files_is_one_operation),
        TEST(a_container_of_which_little_stays_is_replaced_whole),
        TEST(what_stays_is_not_sent_again_if_it_is_more),
        TEST(an_id_is_found_behind_any_equal_fields),
        TEST(many_removals_among_look_alikes_are_found_exactly),
        TEST(a_key_tells_items_apart),
        TEST(the_deepest_documents_give_patches_that_can_be_sent),
        TEST(links_hosts_and_functions_are_values),
        TEST(bad_arguments_are_errors),
        TEST(the_diff_of_any_two_documents_applies),
        TEST(any_allocation_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
