/*
 * Checking each commit must agree with validating the whole state afresh, and both with the oracle.
 * $STATE_TEST_SEED is the first seed, and $STATE_TEST_ROUNDS multiplies their number.
 */
#include "invent.h"
#include "oracle.h"
#include "schemas.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SEEDS = 160, COMMITS = 50 };

/* Each must be in the schema path of some refusal, or nothing shows that it is enforced. */
static const char *const keywords[] = {"/type",
                                       "/const",
                                       "/enum",
                                       "/minimum",
                                       "/maximum",
                                       "/exclusiveMinimum",
                                       "/exclusiveMaximum",
                                       "/multipleOf",
                                       "/minLength",
                                       "/maxLength",
                                       "/pattern/",
                                       "/format",
                                       "/minItems",
                                       "/maxItems",
                                       "/uniqueItems",
                                       "/prefixItems",
                                       "/items",
                                       "/additionalItems",
                                       "/contains",
                                       "/minContains",
                                       "/maxContains",
                                       "/unevaluatedItems",
                                       "/minProperties",
                                       "/maxProperties",
                                       "/required",
                                       "/dependentRequired",
                                       "/dependentSchemas",
                                       "/dependencies",
                                       "/properties",
                                       "/patternProperties",
                                       "/additionalProperties",
                                       "/propertyNames",
                                       "/unevaluatedProperties",
                                       "/allOf/1",
                                       "/anyOf",
                                       "/oneOf",
                                       "/not",
                                       "/then",
                                       "/else",
                                       "#/$defs",
                                       "#/definitions",
                                       "/$defs/each"};

static size_t refusals_by[sizeof keywords / sizeof *keywords];
static size_t accepted, refused;

static state_status note_keywords(const state_violation *violation, void *ctx) {
    (void)ctx;
    char path[1024];
    snprintf(path, sizeof path, "%s/", violation->schema_path);
    for (size_t i = 0; i < sizeof keywords / sizeof *keywords; i++)
        refusals_by[i] += strstr(path, keywords[i]) != NULL;
    return STATE_OK;
}

static void show(const char *what, state_value v) {
    char *text;
    assert_ok(state_print(v, 0, &text, NULL));
    fprintf(stderr, "%s: %s\n", what, text);
    state_free_text(text);
}

/* A copy that shares no node, so that nothing which is known of the original applies to it. */
static state_status validate_afresh(const state_schema *schema, state_value v) {
    char *text;
    size_t length;
    state_value copy;
    assert_ok(state_print(v, 0, &text, &length));
    assert_ok(state_parse(text, length, 0, &copy));
    const state_status status = state_validate_each(schema, copy, note_keywords, NULL);
    state_release(copy);
    state_free_text(text);
    return status;
}

/* Makes one random commit. False if the three do not agree on it. */
static bool commit_agrees(state_store *s, const state_schema *schema, state_value text,
                          uint64_t *seed) {
    state_value before, proposed;
    uint64_t same_seed = *seed;
    state_snapshot(s, &before);
    assert_ok(state_produce(before, invent_edits, seed, &proposed));
    const state_value definitions =
        state_at(STATE_ARRAY(state_field(text, "$defs"), state_field(text, "definitions")),
                 state_type_of(state_field(text, "$defs")) == STATE_TYPE_MISSING);
    const state_status wanted =
        oracle_accepts(definitions, text, proposed) ? STATE_OK : STATE_ERR_INVALID;

    const state_status afresh = validate_afresh(schema, proposed);
    char message[512];
    snprintf(message, sizeof message, "%s", state_last_error()->message);
    const state_status committed = state_update_with(s, invent_edits, &same_seed);
    const bool says_the_same = wanted == STATE_OK || strstr(message, "equal items") != NULL ||
                               strcmp(message, state_last_error()->message) == 0;
    const bool agrees = afresh == wanted && committed == wanted && says_the_same;
    if (!agrees) {
        show("schema", text);
        show("before", before);
        show("proposed", proposed);
        fprintf(stderr, "oracle %d\nafresh %d: %s\ncommit %d: %s\n", wanted, afresh, message,
                committed, state_last_error()->message);
    }
    *(wanted == STATE_OK ? &accepted : &refused) += !state_equal(before, proposed);
    state_release(before);
    state_release(proposed);
    return agrees;
}

static void run_seed(uint64_t first) {
    uint64_t seed = first;
    const state_value initial = invent_state(&seed);
    const state_value text = invent_schema(&seed, initial, first % 4 == 0);
    state_schema *schema;
    state_store *s;
    assert_ok(
        state_schema_new(text, &(state_schema_options){.flags = STATE_SCHEMA_FORMATS}, &schema));
    assert_ok(state_new(initial, &s));
    assert_ok(state_enforce(s, schema, NULL));
    for (int i = 0; i < COMMITS; i++) {
        if (!commit_agrees(s, schema, text, &seed))
            fail_msg("commit %d of STATE_TEST_SEED=%llu", i, (unsigned long long)first);
    }
    state_free(s);
    state_schema_free(schema);
    forget_inventions();
}

static uint64_t number_from(const char *variable, uint64_t otherwise) {
    const char *text = getenv(variable);
    return text != NULL ? strtoull(text, NULL, 10) : otherwise;
}

static void each_commit_gets_the_verdict_of_a_whole_validation(void **state) {
    (void)state;
    const uint64_t first = number_from("STATE_TEST_SEED", 0);
    for (uint64_t i = 0; i < SEEDS * number_from("STATE_TEST_ROUNDS", 1); i++)
        run_seed(first + i);
    print_message("%zu commits accepted, %zu refused\n", accepted, refused);
    assert_true(accepted > refused / 4 && refused > accepted / 4);
    for (size_t i = 0; i < sizeof keywords / sizeof *keywords; i++)
        if (refusals_by[i] == 0)
            fail_msg("no commit was refused by %s", keywords[i]);
}

/* In each of these the part that breaks the rule is one that the commit leaves alone. */
static void an_edit_can_bring_a_rule_to_a_shared_part(void **state) {
    (void)state;
    static const char *const cases[][3] = {
        {"{'dependentSchemas':{'k':{'properties':{'a':false}}}}", "{'a':1}",
         "[{'op':'add','path':'/k','value':0}]"},
        {"{'if':{'required':['k']},'else':{'properties':{'a':false}}}", "{'a':1,'k':0}",
         "[{'op':'remove','path':'/k'}]"},
        {"{'anyOf':[true,{'required':['k'],'properties':{'a':true,'k':true}}],"
         "'unevaluatedProperties':false}",
         "{'a':1,'k':0}", "[{'op':'remove','path':'/k'}]"},
        {"{'contains':{'required':['k']},'unevaluatedItems':{'properties':{'a':false}}}",
         "[{'a':1,'k':0},{'k':0}]", "[{'op':'remove','path':'/0/k'}]"},
        {"{'prefixItems':[true],'items':{'type':'null'}}", "[[],null]",
         "[{'op':'copy','from':'/0','path':'/0'}]"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        state_store *s = store_of(cases[i][1]);
        assert_ok(state_enforce(s, schema_of(cases[i][0]), NULL));
        assert_status(STATE_ERR_INVALID, state_patch(s, json(cases[i][2])));
    }
}

/* The old array is spliced in behind the new items, so that its chunks are shared. */
static state_status prepend(state_draft root, void *items) {
    const state_value old = state_draft_original(root);
    state_draft_set(root, "", *(const state_value *)items);
    return state_draft_splice(root, "", state_draft_length(root, ""), 0, old);
}

static void a_shared_chunk_can_leave_the_prefix(void **state) {
    (void)state;
#define TUPLE \
    "{'prefixItems':[true],'items':{'type':'object','properties':{'title':{'pattern':'^t'}}}}"
    static const char *const schemas[] = {TUPLE, "{'anyOf':[" TUPLE "]}"};
    state_value tasks = generated_array(512, task_item);
    const state_value headed = patched(tasks, "[{'op':'replace','path':'/0','value':'head'}]");
    for (size_t i = 0; i < 2; i++) {
        state_store *s = store_of("null");
        assert_ok(state_set(s, "", headed));
        assert_ok(state_enforce(s, schema_of(schemas[i]), NULL));
        assert_status(STATE_ERR_INVALID, state_update_with(s, prepend, &tasks));
        assert_message_has("\"/512\" is \"head\"");
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(each_commit_gets_the_verdict_of_a_whole_validation),
        SCHEMA_TEST(an_edit_can_bring_a_rule_to_a_shared_part),
        SCHEMA_TEST(a_shared_chunk_can_leave_the_prefix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
