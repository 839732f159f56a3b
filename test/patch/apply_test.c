#include "support/documents.h"

#include <string.h>

static state_status try_patch(state_value base, state_value patch) {
    state_value out;
    const state_status status = state_patch_value(base, patch, &out);
    assert_int_equal(state_type_of(out) == STATE_TYPE_MISSING, status != STATE_OK);
    state_release(out);
    return status;
}

static void check_public_case(state_value c) {
    state_store *s;
    state_value root;
    assert_ok(state_new(state_field(c, "doc"), &s));
    const state_status status = state_patch(s, state_field(c, "patch"));
    state_snapshot(s, &root);
    state_free(s);
    const bool must_fail = state_type_of(state_field(c, "error")) != STATE_TYPE_MISSING;
    if ((status != STATE_OK) != must_fail ||
        !state_equal(keep(root), state_field(c, must_fail ? "doc" : "expected")))
        assert_json("a case that passes", c);
    if (must_fail)
        assert_message_has("operation ");
    assert_status(status, try_patch(state_field(c, "doc"), state_field(c, "patch")));
}

static void the_public_cases_pass(void **state) {
    (void)state;
    static const char *const files[] = {"json-patch/tests.json", "json-patch/spec_tests.json"};
    size_t passed = 0;
    for (size_t i = 0; i < 2; i++) {
        state_value cases;
        assert_ok(state_parse_file(data_path(files[i]), 0, &cases));
        for (state_iter it = state_iterate(keep(cases)); state_next(&it);) {
            if (!state_as_bool(state_field(it.value, "disabled"))) {
                check_public_case(it.value);
                passed++;
            }
        }
    }
    assert_int_equal(passed, 108);
}

static void errors_name_the_operation_and_the_cause(void **state) {
    (void)state;
    static const struct {
        const char *operation;
        state_status status;
        const char *cause;
    } cases[] = {
        {"7", STATE_ERR_SYNTAX, "not an object"},
        {"{'path':''}", STATE_ERR_SYNTAX, "no \"op\""},
        {"{'op':'add\\u0000','path':''}", STATE_ERR_SYNTAX, "not add, remove"},
        {"{'op':'add','path':3}", STATE_ERR_SYNTAX, "\"path\" is a number"},
        {"{'op':'add','path':'/x'}", STATE_ERR_SYNTAX, "no \"value\""},
        {"{'op':'copy','path':'/x'}", STATE_ERR_SYNTAX, "no \"from\""},
        {"{'op':'add','path':'n','value':1}", STATE_ERR_PATH, "slash"},
        {"{'op':'add','path':'/~2','value':1}", STATE_ERR_PATH, "~"},
        {"{'op':'add','path':'/p/q','value':1}", STATE_ERR_NOT_FOUND, "/p"},
        {"{'op':'add','path':'/list/3','value':1}", STATE_ERR_NOT_FOUND, "/list"},
        {"{'op':'replace','path':'/x','value':1}", STATE_ERR_NOT_FOUND, "/x"},
        {"{'op':'test','path':'/list/length','value':2}", STATE_ERR_PATH, "length"},
        {"{'op':'test','path':'/n','value':1}", STATE_ERR_CONFLICT, "\"/n\" does not have"},
        {"{'op':'test','path':'/n','value':'2'}", STATE_ERR_CONFLICT, "a string was expected"},
        {"{'op':'move','from':'/x','path':'/x'}", STATE_ERR_NOT_FOUND, "/x"},
    };
    state_store *s = store_of("{'n':1,'list':[1,2]}");
    const state_value first = json("{'op':'replace','path':'/n','value':2}");
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_status(cases[i].status,
                      state_patch(s, STATE_ARRAY(first, json(cases[i].operation))));
        assert_message_has("operation 1");
        assert_message_has(cases[i].cause);
    }
    assert_status(STATE_ERR_SYNTAX, state_patch(s, first));
    assert_message_has("array of operations");
    assert_json("{'n':1,'list':[1,2]}", snapshot_of(s));
}

static void the_end_of_an_array_can_only_be_added_to(void **state) {
    (void)state;
    static const char *const refused[] = {"[{'op':'remove','path':'/-'}]",
                                          "[{'op':'replace','path':'/-','value':1}]",
                                          "[{'op':'test','path':'/-','value':[]}]",
                                          "[{'op':'copy','from':'/-','path':'/0'}]",
                                          "[{'op':'move','from':'/-','path':'/0'}]",
                                          "[{'op':'add','path':'/-/0','value':1}]",
                                          "[{'op':'move','from':'/0','path':'/0/0'}]",
                                          "[{'op':'remove','path':''}]"};
    for (size_t i = 0; i < sizeof refused / sizeof *refused; i++)
        assert_int_not_equal(try_patch(json("[[],[]]"), json(refused[i])), STATE_OK);
    assert_json("[2,1,2]", patched(json("[1,2]"), "[{'op':'move','from':'/0','path':'/-'},"
                                                  "{'op':'copy','from':'/0','path':'/-'}]"));
}

static void the_root_can_be_copied_and_replaced(void **state) {
    (void)state;
    assert_json("{'a':1,'b':{'a':1}}",
                patched(json("{'a':1}"), "[{'op':'copy','from':'','path':'/b'}]"));
    assert_json("[1,2]", patched(json("{'a':[1]}"), "[{'op':'move','from':'/a','path':''},"
                                                    "{'op':'add','path':'/-','value':2}]"));
}

static void links_are_not_followed(void **state) {
    (void)state;
    const state_value base = STATE_OBJECT({"z", json("{'n':1}")}, {"link", state_link("/z")});
    assert_status(STATE_ERR_TYPE,
                  try_patch(base, json("[{'op':'add','path':'/link/n','value':2}]")));
    assert_status(STATE_ERR_CONFLICT,
                  try_patch(base, json("[{'op':'test','path':'/link','value':{'n':1}}]")));
    const state_value copied = patched(base, "[{'op':'copy','from':'/link','path':'/c'}]");
    assert_string_equal(state_as_link(state_field(copied, "c")), "/z");
}

static void a_patch_on_a_draft_is_relative_and_dooms_on_failure(void **state) {
    (void)state;
    state_store *s = store_of("{'a':{'n':1}}");
    state_draft root;
    assert_ok(state_begin(s, NULL, &root));
    assert_ok(
        state_draft_patch(state_draft_at(root, "a"), json("[{'op':'add','path':'','value':[]},"
                                                          "{'op':'add','path':'/0','value':5}]")));
    assert_ok(state_commit(root));
    assert_json("{'a':[5]}", snapshot_of(s));

    assert_ok(state_begin(s, NULL, &root));
    assert_status(STATE_ERR_CONFLICT,
                  state_draft_patch(root, json("[{'op':'add','path':'/b','value':1},"
                                               "{'op':'test','path':'/b','value':2}]")));
    assert_status(STATE_ERR_CONFLICT, state_commit(root));
    assert_message_has("operation 1 (test)");
    assert_json("{'a':[5]}", snapshot_of(s));
    assert_status(STATE_ERR_STALE, state_draft_patch(root, json("[]")));
}

static state_status copy_to_end_item(size_t index, state_value *out) {
    (void)index;
    return state_freeze(json("{'op':'copy','from':'/0','path':'/-'}"), out);
}

static state_status doubling_item(size_t index, state_value *out) {
    (void)index;
    return state_freeze(json("{'op':'copy','from':'','path':'/-'}"), out);
}

static void copies_add_at_most_16_million_values(void **state) {
    (void)state;
    const state_value base = STATE_ARRAY(generated_array(15999, number_item));
    assert_ok(try_patch(base, generated_array(1000, copy_to_end_item)));
    assert_status(STATE_ERR_LIMIT, try_patch(base, generated_array(1001, copy_to_end_item)));
    assert_message_has("operation 1000 (copy)");
    assert_status(STATE_ERR_LIMIT, try_patch(json("[]"), generated_array(100, doubling_item)));
    assert_message_has("operation 23 (copy)");
}

static void a_source_that_is_huge_through_sharing_is_refused(void **state) {
    (void)state;
    state_value huge = json("[1]");
    for (int i = 0; i < 100; i++) {
        assert_ok(state_freeze(STATE_ARRAY(huge, huge), &huge));
        keep(huge);
    }
    assert_status(STATE_ERR_LIMIT, try_patch(huge, generated_array(1, copy_to_end_item)));
}

static void copies_of_long_text_are_limited_too(void **state) {
    (void)state;
    static char text[1000001];
    memset(text, 'x', sizeof text - 1);
    const state_value holders[] = {STATE_ARRAY(state_string(text)),
                                   STATE_ARRAY(STATE_OBJECT({text, state_null()}))};
    for (size_t i = 0; i < 2; i++) {
        assert_ok(try_patch(holders[i], generated_array(8, doubling_item)));
        assert_status(STATE_ERR_LIMIT, try_patch(holders[i], generated_array(21, doubling_item)));
        assert_message_has("operation 8 (copy)");
    }
}

static state_status growing_item(size_t index, state_value *out) {
    static const char *const operations[] = {
        "{'op':'add','path':'/-','value':[1]}", "{'op':'test','path':'/0','value':[1]}",
        "{'op':'copy','from':'/0','path':'/0'}", "{'op':'move','from':'/0','path':'/-'}"};
    return state_freeze(json(operations[index % 4]), out);
}

static size_t allocations_for(size_t operations) {
    const state_value patch = generated_array(operations, growing_item);
    const size_t before = allocation_count();
    assert_ok(try_patch(state_array(NULL, 0), patch));
    return allocation_count() - before;
}

static void a_long_patch_stays_linear(void **state) {
    (void)state;
    assert_in_range(allocations_for(40000), 1, 12 * allocations_for(4000));
}

static void bad_arguments_are_errors(void **state) {
    (void)state;
    assert_status(STATE_ERR_ARGUMENT, state_patch(NULL, json("[]")));
    assert_status(STATE_ERR_ARGUMENT, state_patch_value(json("1"), json("[]"), NULL));
    assert_status(STATE_ERR_ARGUMENT, try_patch(state_missing(), json("[]")));
    assert_status(STATE_ERR_ARGUMENT, try_patch(json("1"), state_missing()));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(the_public_cases_pass),
        TEST(errors_name_the_operation_and_the_cause),
        TEST(the_end_of_an_array_can_only_be_added_to),
        TEST(the_root_can_be_copied_and_replaced),
        TEST(links_are_not_followed),
        TEST(a_patch_on_a_draft_is_relative_and_dooms_on_failure),
        TEST(copies_add_at_most_16_million_values),
        TEST(a_source_that_is_huge_through_sharing_is_refused),
        TEST(copies_of_long_text_are_limited_too),
        TEST(a_long_patch_stays_linear),
        TEST(bad_arguments_are_errors),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
