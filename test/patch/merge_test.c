#include "support/documents.h"

static state_value merged(state_value base, state_value patch) {
    state_value result;
    assert_ok(state_merge_value(base, patch, &result));
    return keep(result);
}

/* The target, the patch and the result: from sections 1 and 3 and appendix A of RFC 7396. */
static const char *const rfc_examples[][3] = {
    {"{'a':'b','c':{'d':'e','f':'g'}}", "{'a':'z','c':{'f':null}}", "{'a':'z','c':{'d':'e'}}"},
    {"{'title':'Goodbye!','author':{'givenName':'John','familyName':'Doe'},"
     "'tags':['example','sample'],'content':'This will be unchanged'}",
     "{'title':'Hello!','phoneNumber':'+01-123-456-7890','author':{'familyName':null},"
     "'tags':['example']}",
     "{'title':'Hello!','author':{'givenName':'John'},'tags':['example'],"
     "'content':'This will be unchanged','phoneNumber':'+01-123-456-7890'}"},
    {"{'a':'b'}", "{'a':'c'}", "{'a':'c'}"},
    {"{'a':'b'}", "{'b':'c'}", "{'a':'b','b':'c'}"},
    {"{'a':'b'}", "{'a':null}", "{}"},
    {"{'a':'b','b':'c'}", "{'a':null}", "{'b':'c'}"},
    {"{'a':['b']}", "{'a':'c'}", "{'a':'c'}"},
    {"{'a':'c'}", "{'a':['b']}", "{'a':['b']}"},
    {"{'a':{'b':'c'}}", "{'a':{'b':'d','c':null}}", "{'a':{'b':'d'}}"},
    {"{'a':[{'b':'c'}]}", "{'a':[1]}", "{'a':[1]}"},
    {"['a','b']", "['c','d']", "['c','d']"},
    {"{'a':'b'}", "['c']", "['c']"},
    {"{'a':'foo'}", "null", "null"},
    {"{'a':'foo'}", "'bar'", "'bar'"},
    {"{'e':null}", "{'a':1}", "{'e':null,'a':1}"},
    {"[1,2]", "{'a':'b','c':null}", "{'a':'b'}"},
    {"{}", "{'a':{'bb':{'ccc':null}}}", "{'a':{'bb':{}}}"},
};

static void the_rfc_examples_hold(void **state) {
    (void)state;
    for (size_t i = 0; i < sizeof rfc_examples / sizeof *rfc_examples; i++) {
        const char *const *example = rfc_examples[i];
        assert_json(example[2], merged(json(example[0]), json(example[1])));
        state_store *s = store_of(example[0]);
        assert_ok(state_merge(s, json(example[1])));
        assert_json(example[2], snapshot_of(s));
    }
}

static void keys_are_only_keys(void **state) {
    (void)state;
    const char *odd = "{'a/b':{'~0':{'x\\u0000y':{'':{'-':1,'length':2,'0':3,':key':[null]}}}}}";
    assert_json(odd, merged(json("{'a/b':[1]}"), json(odd)));
}

static void a_link_is_replaced_and_not_followed(void **state) {
    (void)state;
    const state_value base = STATE_OBJECT({"z", json("{'n':1}")}, {"link", state_link("/z")},
                                          {"dangling", state_link("/nowhere")});
    assert_json("{'z':{'n':1},'link':{'m':2}}",
                merged(base, json("{'link':{'m':2},'dangling':null}")));
}

static void what_does_not_change_stays_the_same_node(void **state) {
    (void)state;
    const state_value base = json("{'a':{'b':[1]},'c':1}");
    assert_true(state_same(merged(base, json("{'a':{'b':[1],'x':null}}")), base));
}

static void nesting_is_limited_where_the_patch_lands(void **state) {
    (void)state;
    state_value deep = state_int(1);
    for (int i = 0; i < STATE_MAX_DEPTH; i++) {
        assert_ok(state_freeze(STATE_OBJECT({"k", deep}), &deep));
        keep(deep);
    }
    assert_true(state_equal(merged(state_null(), deep), deep));

    state_store *s = store_of("{'a':1}");
    state_draft root;
    assert_ok(state_begin(s, NULL, &root));
    assert_status(STATE_ERR_LIMIT, state_draft_merge(state_draft_at(root, "a"), deep));
    assert_status(STATE_ERR_LIMIT, state_commit(root));
    assert_status(STATE_ERR_STALE, state_draft_merge(root, json("{}")));
}

static void bad_arguments_are_errors(void **state) {
    (void)state;
    assert_status(STATE_ERR_ARGUMENT, state_merge(NULL, json("{}")));
    assert_status(STATE_ERR_ARGUMENT, state_merge(store_of("{}"), state_missing()));
    assert_status(STATE_ERR_ARGUMENT, state_merge_value(json("{}"), json("{}"), NULL));
}

static void any_allocation_may_fail(void **state) {
    (void)state;
    const state_value base = json("{'a':{'b':{'c':1,'d':2}},'e':3}");
    const state_value patch = json("{'a':{'b':{'c':null,'x':{'y':1}}},'e':{'f':4}}");
    bool failed = true;
    for (size_t successes = 0; failed; successes++) {
        state_value result;
        fail_allocation(successes, false);
        const state_status status = state_merge_value(base, patch, &result);
        failed = stop_failing();
        if (failed && status != STATE_OK)
            assert_status(STATE_ERR_NOMEM, status);
        else
            assert_json("{'a':{'b':{'d':2,'x':{'y':1}}},'e':{'f':4}}", keep(result));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(the_rfc_examples_hold),
        TEST(keys_are_only_keys),
        TEST(a_link_is_replaced_and_not_followed),
        TEST(what_does_not_change_stays_the_same_node),
        TEST(nesting_is_limited_where_the_patch_lands),
        TEST(bad_arguments_are_errors),
        TEST(any_allocation_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
