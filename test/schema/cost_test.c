/* The work of a check, counted in strings that are matched against a pattern. */
#include "schemas.h"

#include "schema/regex.h"

#include <stdio.h>

static size_t matches;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
state_status __real_regex_search(const regex *r, span text, uint32_t limit, regex_scratch **scratch,
                                 bool *found);
state_status __wrap_regex_search(const regex *r, span text, uint32_t limit, regex_scratch **scratch,
                                 bool *found);

state_status __wrap_regex_search(const regex *r, span text, uint32_t limit, regex_scratch **scratch,
                                 bool *found) {
    matches++;
    return __real_regex_search(r, text, limit, scratch, found);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

enum { TASKS = 20000 };

#define TASK "{'properties':{'title':{'pattern':'^task'},'done':{'type':'boolean'}}}"
#define NOT_TASK "{'not':" TASK "}"
#define LIST "{'items':" TASK "}"

static state_store *enforcing(const char *schema, state_value initial) {
    state_store *s = store_of("null");
    assert_ok(state_set(s, "", initial));
    matches = 0;
    assert_ok(state_enforce(s, schema_of(schema), NULL));
    if (matches == 0)
        skip(); /* link-time optimization has bypassed the counter */
    assert_true(matches >= TASKS - 1);
    return s;
}

static void patch_within(size_t most, state_store *s, const char *patch, state_status wanted) {
    matches = 0;
    assert_status(wanted, state_patch(s, json(patch)));
    if (matches > most)
        fail_msg("%s took %zu matches", patch, matches);
}

static void edit_list_within(size_t most, const char *schema) {
    static const char *const edits[] = {
        "[{'op':'replace','path':'/7777/title','value':'task x'}]",
        "[{'op':'add','path':'/-','value':{'title':'task y'}}]",
        "[{'op':'add','path':'/5000','value':{'title':'task z'}}]",
        "[{'op':'remove','path':'/0'}]",
        "[{'op':'move','from':'/19990','path':'/3'}]",
        "[{'op':'remove','path':'/9'},{'op':'replace','path':'/15000/title','value':'task w'}]"};
    state_store *s = enforcing(schema, generated_array(TASKS, task_item));
    for (size_t i = 0; i < sizeof edits / sizeof *edits; i++)
        patch_within(most, s, edits[i], STATE_OK);
    patch_within(20 * most, s, "[{'op':'replace','path':'/18000/title','value':'x'}]",
                 STATE_ERR_INVALID);
    patch_within(most, s, "[{'op':'replace','path':'/12/title','value':'task v'}]", STATE_OK);
}

static void where_all_must_hold_only_the_change_is_checked(void **state) {
    (void)state;
    edit_list_within(1, LIST);
    edit_list_within(1, "{'allOf':[{'$ref':'#/$defs/l'}],'minItems':5,'$defs':{'l':" LIST "}}");
    edit_list_within(1, "{'if':{'type':'array'},'then':" LIST "}");
    edit_list_within(1, "{'uniqueItems':true,'unevaluatedItems':" TASK "}");
    edit_list_within(2, "{'prefixItems':[true],'items':" TASK "}");
}

static void below_an_alternative_only_the_changed_chunks_are_checked(void **state) {
    (void)state;
    edit_list_within(200, "{'anyOf':[{'type':'null'}," LIST "]}");
    edit_list_within(200, "{'oneOf':[" LIST ",{'maxItems':1}]}");
    edit_list_within(200, "{'not':{'contains':" NOT_TASK "}}");
    edit_list_within(200, "{'if':" LIST ",'else':false}");
    edit_list_within(200, "{'contains':" NOT_TASK ",'minContains':0,'maxContains':0}");
    edit_list_within(200,
                     "{'anyOf':[{'anyOf':[true,{'items':false}],'unevaluatedItems':" TASK "}]}");
}

static state_status fill_with_tasks(state_draft root, void *ctx) {
    (void)ctx;
    for (size_t i = 0; i < TASKS; i++) {
        char path[32];
        snprintf(path, sizeof path, "/t%zu/title", i);
        assert_ok(state_draft_set(root, path, state_string("task")));
    }
    return STATE_OK;
}

static void a_large_object_is_checked_by_its_change_too(void **state) {
    (void)state;
    static const struct {
        const char *schema;
        size_t most;
    } cases[] = {
        {"{'additionalProperties':" TASK ",'propertyNames':{'pattern':'^t'}}", 2},
        {"{'patternProperties':{'^t':" TASK "},'unevaluatedProperties':false}", 3},
        {"{'dependentSchemas':{'t1':{'additionalProperties':" TASK "}}}", 1},
        {"{'anyOf':[{'required':['t1']},true],'unevaluatedProperties':" TASK "}", 1},
        {"{'oneOf':[false,{'additionalProperties':" TASK "}]}", 200},
    };
    state_value tasks;
    assert_ok(state_produce(json("{}"), fill_with_tasks, NULL, &tasks));
    keep(tasks);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const size_t most = cases[i].most;
        state_store *s = enforcing(cases[i].schema, tasks);
        patch_within(most, s, "[{'op':'replace','path':'/t77/title','value':'task x'}]", STATE_OK);
        patch_within(most, s, "[{'op':'add','path':'/tt','value':{'title':'task'}}]", STATE_OK);
        patch_within(most, s, "[{'op':'remove','path':'/t5000'}]", STATE_OK);
    }
}

static void remembered_answers_do_not_pile_up(void **state) {
    (void)state;
    state_store *s = enforcing("{'anyOf':[false," LIST "]}", generated_array(TASKS, task_item));
    size_t most[2] = {0, 0}; /* in the first quarter of the commits, and in the rest */
    uint64_t seed = 1;
    for (size_t i = 0; i < 20000; i++) {
        char path[32];
        snprintf(path, sizeof path, "/%zu/id", random_below(&seed, TASKS));
        assert_ok(state_set(s, path, state_int((int64_t)i)));
        if (live_bytes() > most[i >= 5000])
            most[i >= 5000] = live_bytes();
    }
    assert_true(most[1] < 2 * most[0]);
}

static void sharing_does_not_make_the_work_exponential(void **state) {
    (void)state;
    state_value doubled = json("['task']");
    state_value repetitive = json("{'pattern':'^task'}");
    state_member definitions[61] = {{"0", repetitive}};
    char names[61][4], references[61][16];
    for (unsigned char i = 1; i <= 60; i++) {
        assert_ok(state_freeze(STATE_ARRAY(doubled, doubled), &doubled));
        assert_ok(state_freeze(STATE_OBJECT({"allOf", STATE_ARRAY(repetitive, repetitive)}),
                               &repetitive));
        keep(doubled);
        keep(repetitive);
        snprintf(names[i], sizeof names[i], "%u", i);
        snprintf(references[i], sizeof references[i], "#/$defs/%d", i - 1);
        const state_value before = STATE_OBJECT({"$ref", state_string(references[i])});
        definitions[i].key = names[i];
        assert_ok(
            state_freeze(STATE_OBJECT({i % 3 ? "allOf" : "anyOf", STATE_ARRAY(before, before)}),
                         &definitions[i].value));
        keep(definitions[i].value);
    }
    const state_schema *nested = schema_of("{'items':{'$ref':'#'},'pattern':'^task'}");
    state_value filled;
    assert_ok(state_validate(nested, doubled));
    assert_ok(state_fill_defaults(nested, doubled, &filled));
    assert_true(state_same(keep(filled), doubled));

    const state_schema *ladder = schema_using(STATE_OBJECT({"$ref", state_string("#/$defs/60")},
                                                           {"$defs", state_object(definitions, 61)},
                                                           {"unevaluatedItems", state_bool(false)}),
                                              NULL);
    assert_ok(state_validate(ladder, json("'task'")));
    assert_ok(state_validate(ladder, json("[]")));
    assert_status(STATE_ERR_INVALID, state_validate(ladder, json("'other'")));
    violations(ladder, json("'other'"));

    state_schema *schema;
    assert_status(STATE_ERR_LIMIT, state_schema_new(repetitive, NULL, &schema));
    assert_message_has("250000 subschemas");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCHEMA_TEST(where_all_must_hold_only_the_change_is_checked),
        SCHEMA_TEST(below_an_alternative_only_the_changed_chunks_are_checked),
        SCHEMA_TEST(a_large_object_is_checked_by_its_change_too),
        SCHEMA_TEST(remembered_answers_do_not_pile_up),
        SCHEMA_TEST(sharing_does_not_make_the_work_exponential),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
