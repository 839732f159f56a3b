/* What is said of an invalid value, and of a bad schema. */
#include "schemas.h"

#include <stdio.h>
#include <string.h>

typedef struct {
    const char *schema, *value, *said;
} example;

static void check_examples(const example *examples, size_t count) {
    for (const example *e = examples; e < examples + count; e++) {
        char wanted[1024];
        snprintf(wanted, sizeof wanted, "%s%s", e->said, *e->said != '\0' ? "\n" : "");
        for (char *quote = wanted; (quote = strchr(quote, '\'')) != NULL;)
            *quote = '"';
        assert_string_equal(violations(schema_of(e->schema), json(e->value)), wanted);
    }
}

#define CHECK(examples) check_examples(examples, sizeof(examples) / sizeof *(examples))

static void each_keyword_names_the_path_the_value_and_the_rule(void **state) {
    (void)state;
    static const example examples[] = {
        {"{'properties':{'net':{'properties':{'port':{'maximum':65535}}}}}",
         "{'net':{'port':70000}}", "'/net/port' is 70000, above the maximum 65535"},
        {"false", "[]", "the root is an array, which the schema does not allow"},
        {"{'type':'integer','enum':[1]}", "1.5", "the root is 1.5, not an integer"},
        {"{'type':['null','number','string']}", "true",
         "the root is true, not a string, a number or null"},
        {"{'const':'a'}", "null", "the root is null, not the constant 'a'"},
        {"{'const':[1]}", "[2]", "the root is an array, not the constant array"},
        {"{'enum':[1,'a',{}]}", "2", "the root is 2, not in the enum [1, 'a', an object]"},
        {"{'enum':[1,2,3,4,5,6,7,8,9]}", "0",
         "the root is 0, not in the enum [1, 2, 3, 4, 5, 6, 7, 8, ...]"},
        {"{'minimum':0.5,'exclusiveMinimum':0,'exclusiveMaximum':0}", "0",
         "the root is 0, below the minimum 0.5\nthe root is 0, not above the exclusive minimum 0\n"
         "the root is 0, not below the exclusive maximum 0"},
        {"{'multipleOf':0.01}", "0.015", "the root is 0.015, not a multiple of 0.01"},
        {"{'minLength':3,'maxLength':1,'pattern':'^b'}", "'ab'",
         "the root is 'ab', shorter than the minimum length 3\n"
         "the root is 'ab', longer than the maximum length 1\n"
         "the root is 'ab', which does not match the pattern '^b'"},
        {"{'minItems':2,'maxItems':0}", "[1]",
         "the root has 1 item, below the minimum 2\nthe root has 1 item, above the maximum 0"},
        {"{'uniqueItems':true}", "[1,2,1.0]",
         "the root has equal items at 0 and 2, but they must be unique"},
        {"{'prefixItems':[true],'items':false}", "[1,2]", "'/1' is 2, which items does not allow"},
        {"{'contains':false}", "[1]",
         "the root has no item that matches the schema under 'contains'"},
        {"{'contains':true,'minContains':3,'maxContains':1}", "[1,2]",
         "the root has 2 items matching 'contains', below the minimum 3\n"
         "the root has more items matching 'contains' than the maximum 1"},
        {"{'minProperties':1,'required':['a','b']}", "{}",
         "the root has 0 members, below the minimum 1\nthe root lacks the required member 'a'\n"
         "the root lacks the required member 'b'"},
        {"{'dependentRequired':{'a':['b']}}", "{'a':1}",
         "the root lacks the member 'b', which is required with 'a'"},
        {"{'additionalProperties':false}", "{'a/b\\n':1}",
         "'/a~1b\\n' is 1, which additionalProperties does not allow"},
        {"{'propertyNames':{'maxLength':1}}", "{'ab':1,'c':1,'a key that is long':1}",
         "the root has the key 'ab', longer than the maximum length 1\n"
         "the root has the key 'a key that is long', longer than the maximum length 1"},
        {"{'allOf':[{'properties':{'a':false}}],'unevaluatedProperties':false}", "{'a':1,'b':2}",
         "'/a' is 1, which properties does not allow\n"
         "'/b' is 2, which unevaluatedProperties does not allow"},
        {"{'not':{}}", "1", "the root is 1, which matches the schema under 'not'"},
        {"{'oneOf':[true,false,{}]}", "1",
         "the root is 1, which matches both alternatives 0 and 2 of oneOf"},
        {"{'allOf':[{'$ref':'#/$defs/n'},{'$ref':'#/$defs/n'}],'$defs':{'n':{'type':'null'}}}", "1",
         "the root is 1, not null"},
    };
    CHECK(examples);
}

#define SHAPES                                                                               \
    "{'oneOf':[{'type':'null'},"                                                             \
    "{'properties':{'kind':{'const':'tcp'},'port':{'type':'integer'}},'required':['port']}," \
    "{'properties':{'kind':{'const':'unix'},'mode':{'enum':[1,2]}},'required':['path','mode']}]}"
#define CLOSEST " (in the closest alternative of oneOf)"

static void the_closest_alternative_is_reported(void **state) {
    (void)state;
    static const example examples[] = {
        {SHAPES, "{'kind':'tcp','port':'80'}", "'/port' is '80', not an integer" CLOSEST},
        {SHAPES, "{'kind':'unix','port':80,'mode':3}",
         "the root lacks the required member 'path'" CLOSEST
         "\n'/mode' is 3, not in the enum [1, 2]" CLOSEST},
        {"{'anyOf':[{'type':'null'},{'anyOf':[{'type':'string'},{'type':'array'}]}]}", "1",
         "the root is 1, not an array, a string or null"},
        {"{'anyOf':[{'type':'string'},{'type':'integer','minimum':5}]}", "1",
         "the root is 1, below the minimum 5 (in the closest alternative of anyOf)"},
        {"{'oneOf':[{'required':['a','b','c']},{'required':['a','d']}]}", "{'a':1}",
         "the root lacks the required member 'd'" CLOSEST},
    };
    CHECK(examples);
}

static state_status check_and_stop(const state_violation *v, void *calls) {
    ++*(int *)calls;
    assert_int_equal(v->path_length, 6);
    assert_memory_equal(v->path, "/a\0b/1", 7);
    assert_json("9", v->value);
    assert_string_equal(v->keyword, "maximum");
    assert_string_equal(v->schema_path, "other.json#/$defs/a~1b/maximum");
    return state_fail(STATE_ERR_ABORTED, "enough");
}

static void a_violation_has_its_parts_and_the_callback_can_stop(void **state) {
    (void)state;
    const state_schema_options options = {
        .documents = json("{'other.json':{'$defs':{'a/b':{'maximum':1}}},'unused':{'type':5}}")};
    const state_schema *schema = schema_using(
        json("{'additionalProperties':{'items':{'$ref':'other.json#/$defs/a~1b'}}}"), &options);
    int calls = 0;
    assert_status(STATE_ERR_ABORTED, state_validate_each(schema, json("{'a\\u0000b':[1,9,9]}"),
                                                         check_and_stop, &calls));
    assert_message_has("enough");
    assert_int_equal(calls, 1);
}

static void a_bad_schema_is_refused_with_the_place(void **state) {
    (void)state;
    static const struct {
        const char *schema;
        state_status status;
        const char *said;
    } bad[] = {
        {"5", STATE_ERR_SYNTAX, "the schema's \"#\" is 5, not a schema"},
        {"{'properties':{'a':{'minimum':'1'}}}", STATE_ERR_SYNTAX,
         "\"#/properties/a/minimum\" is \"1\", not a number"},
        {"{'$defs':{'x':{'type':['null','text']}}}", STATE_ERR_SYNTAX,
         "\"#/$defs/x/type\" has \"text\", not null, boolean"},
        {"{'minItems':-1}", STATE_ERR_SYNTAX, "\"#/minItems\" is -1, not an integer of 0 or more"},
        {"{'multipleOf':0}", STATE_ERR_SYNTAX, "\"#/multipleOf\" is 0, not above 0"},
        {"{'multipleOf':1234567890123456789}", STATE_ERR_LIMIT, "more than 18 significant"},
        {"{'anyOf':[]}", STATE_ERR_SYNTAX, "\"#/anyOf\" is an array, not an array of one or more"},
        {"{'allOf':[true,1]}", STATE_ERR_SYNTAX, "\"#/allOf/1\" is 1, not a schema"},
        {"{'items':[true]}", STATE_ERR_SYNTAX, "in 2020-12 that is prefixItems"},
        {"{'required':true}", STATE_ERR_SYNTAX, "\"#/required\" is true, not an array"},
        {"{'required':[1]}", STATE_ERR_SYNTAX, "\"#/required\" has 1, not a string"},
        {"{'dependentRequired':{'a':{}}}", STATE_ERR_SYNTAX, "\"#/dependentRequired/a\" is an"},
        {"{'pattern':'(a'}", STATE_ERR_SYNTAX,
         "\"#/pattern\" has the malformed pattern \"(a\": missing closing parenthesis"},
        {"{'patternProperties':{'a++':true}}", STATE_ERR_SYNTAX, "ECMAScript has no \"++\""},
        {"{'$anchor':'1'}", STATE_ERR_SYNTAX, "\"#/$anchor\" is \"1\", not a plain name"},
        {"{'$anchor':'a','not':{'$anchor':'a'}}", STATE_ERR_SYNTAX, "\"#/not/$anchor\" is the"},
        {"{'$id':'a','not':{'$id':'a'}}", STATE_ERR_SYNTAX,
         "\"#/not/$id\" is \"a\", which another"},
        {"{'$id':'#a'}", STATE_ERR_SYNTAX, "\"#/$id\" has a fragment"},
        {"{'$schema':'http://json-schema.org/draft-04/schema#'}", STATE_ERR_SYNTAX,
         "\"#/$schema\" is \"http://json-schema.org/draft-04/schema#\", an unknown draft"},
        {"{'not':{'$ref':'#/$defs/a'}}", STATE_ERR_NOT_FOUND,
         "\"#/not/$ref\" refers to \"#/$defs/a\", where there is nothing"},
        {"{'$dynamicRef':'#a'}", STATE_ERR_NOT_FOUND, "\"#/$dynamicRef\" refers to \"#a\""},
        {"{'$id':'https://example.com/a/b','$ref':'../c#d'}", STATE_ERR_NOT_FOUND,
         "the document \"https://example.com/c\", which was not handed in"},
        {"{'title':'a','$ref':'#/title'}", STATE_ERR_SYNTAX, "which is a string and not a schema"},
        {"{'x':{'maximum':[]},'$ref':'#/x'}", STATE_ERR_SYNTAX, "\"#/x/maximum\" is an array"},
        {"{'$ref':'#'}", STATE_ERR_CYCLE, "the schema's \"#\" leads back to \"#\""},
        {"{'$defs':{'a':{'anyOf':[true,{'$ref':'#/$defs/b'}]},'b':{'if':{'$ref':'#/$defs/a'}}}}",
         STATE_ERR_CYCLE, "\"#/$defs/b/if\" leads back to \"#/$defs/a\""},
        {"{'$dynamicAnchor':'a','dependentSchemas':{'k':{'$dynamicRef':'#a'}}}", STATE_ERR_CYCLE,
         "\"#/dependentSchemas/k\" leads back to \"#\""},
    };
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        state_schema *schema;
        assert_status(bad[i].status, state_schema_new(json(bad[i].schema), NULL, &schema));
        assert_null(schema);
        assert_message_has(bad[i].said);
    }
}

static void documents_are_found_by_key_or_id_and_may_be_meta_schemas(void **state) {
    (void)state;
    const state_schema_options options = {
        .documents =
            json("{'a.json':{'$id':'urn:small','maximum':1},"
                 "'urn:seven':{'$schema':'http://json-schema.org/draft-07/schema'},"
                 "'urn:self':{'$schema':'urn:self'},"
                 "'urn:odd':{'$vocabulary':{'urn:words':true}},"
                 "'urn:formats':{'$vocabulary':{"
                 "'https://json-schema.org/draft/2020-12/vocab/format-assertion':true}}}")};
    static const char *const refusing[][2] = {
        {"{'allOf':[{'$ref':'./a.json'},{'$ref':'urn:small'}]}", "2"},
        {"{'$schema':'urn:seven','items':[false]}", "[1]"},
        {"{'$schema':'urn:formats','format':'date'}", "'today'"}};
    for (size_t i = 0; i < 3; i++)
        assert_status(
            STATE_ERR_INVALID,
            state_validate(schema_using(json(refusing[i][0]), &options), json(refusing[i][1])));
    static const char *const bad[][2] = {
        {"{'$schema':'urn:self'}", "an unknown draft"},
        {"{'$schema':'urn:odd'}", "requires the unknown vocabulary \"urn:words\""},
        {"{'$schema':'urn:formats','format':'colour'}", "a format that cannot be checked"}};
    for (size_t i = 0; i < 3; i++) {
        state_schema *schema;
        assert_status(STATE_ERR_SYNTAX, state_schema_new(json(bad[i][0]), &options, &schema));
        assert_message_has(bad[i][1]);
    }
}

static void bad_arguments_are_errors(void **state) {
    (void)state;
    const state_schema *good = schema_of("true");
    const state_schema_options bad[] = {
        {.flags = 1 << 9}, {.documents = state_int(1)}, {.reserved = {1}}};
    state_schema *schema;
    state_value out;
    for (size_t i = 0; i < 3; i++)
        assert_status(STATE_ERR_ARGUMENT, state_schema_new(json("{}"), &bad[i], &schema));
    assert_status(STATE_ERR_ARGUMENT, state_schema_new(state_missing(), NULL, &schema));
    assert_status(STATE_ERR_ARGUMENT, state_schema_new(json("{}"), NULL, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_validate(NULL, state_null()));
    assert_status(STATE_ERR_ARGUMENT, state_validate(good, state_missing()));
    assert_status(STATE_ERR_ARGUMENT, state_validate_each(good, state_null(), NULL, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_fill_defaults(NULL, state_null(), &out));
    assert_status(STATE_ERR_ARGUMENT, state_enforce(NULL, good, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_enforce(store_of("1"), NULL, NULL));
    state_schema_free(NULL);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCHEMA_TEST(each_keyword_names_the_path_the_value_and_the_rule),
        SCHEMA_TEST(the_closest_alternative_is_reported),
        SCHEMA_TEST(a_violation_has_its_parts_and_the_callback_can_stop),
        SCHEMA_TEST(a_bad_schema_is_refused_with_the_place),
        SCHEMA_TEST(documents_are_found_by_key_or_id_and_may_be_meta_schemas),
        SCHEMA_TEST(bad_arguments_are_errors),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
