/* The bridge to cJSON, in both directions. */
#include "support/text.h"

#include <state/cjson.h>

#include <math.h>
#include <stdlib.h>

static const char sample[] = "{\"b\":[1,-2.5,true,false,null,[],{}],\"B\":{\"\":\"a string that is "
                             "long\"},\"a\":[0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17]}";

/* These two delete the tree. */
static state_value imported(cJSON *tree) {
    state_value v;
    assert_ok(state_from_cjson(tree, &v));
    cJSON_Delete(tree);
    return keep(v);
}

static void assert_not_imported(state_status expected, cJSON *tree, const char *message) {
    state_value v;
    assert_status(expected, state_from_cjson(tree, &v));
    assert_message_has(message);
    assert_int_equal(state_type_of(v), STATE_TYPE_MISSING);
    cJSON_Delete(tree);
}

static cJSON *second_under_key(cJSON *item) {
    cJSON *const tree = cJSON_Parse("{\"k\":[0]}");
    assert_true(cJSON_AddItemToArray(tree->child, item));
    return tree;
}

static void a_tree_goes_both_ways(void **state) {
    (void)state;
    const state_value v = imported(cJSON_Parse(sample));
    assert_prints(sample, v, 0);

    cJSON *tree;
    assert_ok(state_to_cjson(v, &tree));
    char *const text = cJSON_PrintUnformatted(tree);
    assert_string_equal(text, sample);
    cJSON_free(text);
    cJSON_Delete(tree);
}

static void whole_doubles_become_integers_while_they_are_exact(void **state) {
    (void)state;
    assert_json("[1,9007199254740992,1e17,-0.0,0.5]",
                imported(cJSON_Parse("[1.0,9007199254740992,1e17,-0.0,0.5]")));
    assert_true(isnan(state_as_double(imported(cJSON_CreateNumber((double)NAN)))));
}

static void raw_items_references_and_duplicates_are_understood(void **state) {
    (void)state;
    assert_json("{'k':[0,[9007199254740993]]}",
                imported(second_under_key(cJSON_CreateRaw("[9007199254740993]"))));
    assert_json("{'k':[0,'x']}", imported(second_under_key(cJSON_CreateStringReference("x"))));
    assert_json("{'a':2}", imported(cJSON_Parse("{\"a\":1,\"a\":2}")));

    cJSON *const tree = cJSON_Parse("{\"first\":[1],\"second\":2}");
    state_value v;
    assert_ok(state_from_cjson(tree->child, &v));
    assert_json("[1]", keep(v));
    cJSON_Delete(tree);
}

static void a_broken_tree_is_refused_with_the_path(void **state) {
    (void)state;
    assert_not_imported(STATE_ERR_ARGUMENT, NULL, "NULL");
    assert_not_imported(STATE_ERR_ARGUMENT, second_under_key(cJSON_CreateString("\xe9")),
                        "at \"/k/1\": the cJSON item's text is not UTF-8");
    assert_not_imported(STATE_ERR_SYNTAX, second_under_key(cJSON_CreateRaw("{")), "\"/k/1\"");

    cJSON *item = cJSON_CreateNull();
    item->type = cJSON_Invalid;
    assert_not_imported(STATE_ERR_ARGUMENT, item, "no valid type");
    item = cJSON_CreateObject();
    assert_true(cJSON_AddItemToArray(item, cJSON_CreateNull()));
    assert_not_imported(STATE_ERR_ARGUMENT, item, "key is NULL");
}

static void nesting_has_the_usual_limit(void **state) {
    (void)state;
    char *const text = nested_text(STATE_MAX_DEPTH, "");
    cJSON *tree;
    state_value v;
    assert_ok(state_to_cjson(parsed(text, 0), &tree));
    assert_ok(state_from_cjson(tree, &v));
    assert_prints(text, keep(v), 0);
    assert_not_imported(STATE_ERR_LIMIT, second_under_key(tree), "1024");
    assert_not_imported(STATE_ERR_LIMIT, second_under_key(cJSON_CreateRaw(text)), "\"/k/1\"");
    free(text);
}

static void what_a_tree_cannot_hold_is_reported(void **state) {
    (void)state;
    const struct {
        state_value value;
        const char *message;
    } cases[] = {
        {state_int(9007199254740993), "no double equals"},
        {json("1e999"), "no double equals"},
        {state_double((double)NAN), "NaN"},
        {state_string_n("a\0b", 3), "string with a NUL"},
        {json("{'a\\u0000b':1}"), "key with a NUL"},
        {state_link("/k"), "link"},
        {some_function(), "function"},
        {some_host(NULL), "no save hook"},
    };
    cJSON *tree;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const state_value v = STATE_OBJECT({"k", STATE_ARRAY(state_null(), cases[i].value)});
        assert_status(STATE_ERR_TYPE, state_to_cjson(v, &tree));
        assert_message_has("at \"/k/1");
        assert_message_has(cases[i].message);
        assert_null(tree);
    }
    assert_status(STATE_ERR_ARGUMENT, state_to_cjson(state_missing(), &tree));
    assert_status(STATE_ERR_ARGUMENT, state_to_cjson(state_null(), NULL));
}

static void a_host_goes_through_its_hook(void **state) {
    (void)state;
    state_value saved = json("{'fd':3}");
    cJSON *tree;
    assert_ok(state_to_cjson(STATE_ARRAY(some_host(&saved)), &tree));
    assert_json("[{'fd':3}]", imported(tree));
}

static size_t cjson_successes;

static void *cjson_malloc(size_t size) {
    return cjson_successes-- == 0 ? NULL : malloc(size);
}

static void each_allocation_of_either_library_may_fail(void **state) {
    (void)state;
    const state_value v = parsed(sample, 0);
    cJSON *tree = NULL;
    cJSON_InitHooks(&(cJSON_Hooks){cjson_malloc, free});
    for (size_t successes = 0; tree == NULL; successes++) {
        cjson_successes = successes;
        const state_status status = state_to_cjson(v, &tree);
        assert_status(cjson_successes > successes ? STATE_ERR_NOMEM : STATE_OK, status);
    }
    cJSON_InitHooks(NULL);

    bool failed = true;
    for (size_t successes = 0; failed; successes++) {
        state_value copy;
        cJSON *again = NULL;
        fail_allocation(successes, false);
        state_status status = state_from_cjson(tree, &copy);
        if (status == STATE_OK)
            status = state_to_cjson(copy, &again);
        failed = stop_failing();
        assert_status(failed ? STATE_ERR_NOMEM : STATE_OK, status);
        state_release(copy);
        cJSON_Delete(again);
    }
    cJSON_Delete(tree);
}

static void a_boolean_has_the_valueint_that_cjson_gives_it(void **state) {
    (void)state;
    cJSON *tree;
    assert_ok(state_to_cjson(json("[false,true]"), &tree));
    for (int i = 0; i < 2; i++)
        assert_int_equal(cJSON_GetArrayItem(tree, i)->valueint, i);
    cJSON_Delete(tree);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_boolean_has_the_valueint_that_cjson_gives_it),
        TEST(a_tree_goes_both_ways),
        TEST(whole_doubles_become_integers_while_they_are_exact),
        TEST(raw_items_references_and_duplicates_are_understood),
        TEST(a_broken_tree_is_refused_with_the_path),
        TEST(nesting_has_the_usual_limit),
        TEST(what_a_tree_cannot_hold_is_reported),
        TEST(a_host_goes_through_its_hook),
        TEST(each_allocation_of_either_library_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
