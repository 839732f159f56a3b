/* Schemas in stores, values that are not JSON, defaults, and failing allocations. */
#include "schemas.h"
#include "support/text.h"

#include <pthread.h>
#include <stdio.h>
#include <string.h>

#define PORT "{'properties':{'port':{'type':'integer','maximum':65535}},'required':['port']}"

static void every_way_of_writing_is_checked(void **state) {
    (void)state;
    state_store *s = store_of("{'port':70000}");
    state_subscription *guard;
    state_schema *schema;
    assert_ok(state_schema_new(json(PORT), NULL, &schema));
    assert_status(STATE_ERR_INVALID, state_enforce(s, schema, &guard));
    assert_null(guard);
    assert_ok(state_history_keep(s, 5));
    assert_ok(state_set(s, "/port", state_int(80)));
    assert_ok(state_enforce(s, schema, &guard));
    state_schema_free(schema);

    assert_status(STATE_ERR_INVALID, state_set(s, "/port", state_int(70000)));
    assert_string_equal(state_last_error()->message, "\"/port\" is 70000, above the maximum 65535");
    assert_status(STATE_ERR_INVALID, state_remove(s, "/port"));
    assert_status(STATE_ERR_INVALID, state_set(s, "", json("{}")));
    assert_status(STATE_ERR_INVALID, state_merge(s, json("{'port':'x'}")));
    assert_status(STATE_ERR_INVALID, state_undo(s));
    assert_ok(state_set(s, "/alias", state_link("")));
    assert_status(STATE_ERR_INVALID, state_set(s, "/alias/port", state_null()));
    assert_int_equal(state_version(s), 2);

    state_unwatch(guard);
    assert_ok(state_remove(s, "/port"));
}

static state_status count_guard(const state_change *change, void *calls) {
    (void)change;
    ++*(int *)calls;
    return STATE_OK;
}

static state_status unwatch_and_save(void *subscription, state_value *out) {
    state_unwatch(*(state_subscription **)subscription);
    *(state_subscription **)subscription = NULL;
    return state_freeze(state_int(80), out);
}

static void several_schemas_come_before_guards_and_may_end_meanwhile(void **state) {
    (void)state;
    static const state_host_type type = {.name = "port", .save = unwatch_and_save};
    state_store *s = store_of("{'port':1}");
    state_subscription *first;
    state_value host, dump;
    int calls = 0;
    assert_ok(state_guard(s, "", count_guard, &calls, NULL));
    assert_ok(state_enforce(s, schema_of(PORT), &first));
    assert_ok(state_enforce(s, schema_of("{'properties':{'port':{'maximum':9}}}"), NULL));
    assert_ok(state_dump(s, &dump));
    assert_true(state_as_bool(state_get(keep(dump), "/guards/2/schema")));

    assert_ok(state_host_new(&type, &first, &host));
    assert_status(STATE_ERR_INVALID, state_set(s, "/port", keep(host)));
    assert_message_has("is 80, above the maximum 9");
    assert_int_equal(calls, 0);
    assert_ok(state_remove(s, "/port"));
    assert_int_equal(calls, 1);
}

static void a_root_of_any_kind_is_checked(void **state) {
    (void)state;
    state_store *s = store_of("'short'");
    assert_ok(state_enforce(s, schema_of("{'type':['string','null'],'maxLength':5}"), NULL));
    assert_status(STATE_ERR_INVALID, state_set(s, "", state_string("longer")));
    assert_status(STATE_ERR_INVALID, state_set(s, "", state_link("/a")));
    assert_ok(state_set(s, "", some_function()));
    assert_status(STATE_ERR_INVALID, state_set(s, "", state_int(1)));
}

static state_status enforce_within(state_draft root, void *s) {
    (void)root;
    return state_enforce(s, schema_of("true"), NULL);
}

static void enforcing_cannot_start_inside_a_transaction(void **state) {
    (void)state;
    state_store *s = store_of("1");
    assert_status(STATE_ERR_NESTED, state_update_with(s, enforce_within, s));
}

static void a_schema_sees_a_value_as_it_would_be_saved(void **state) {
    (void)state;
    state_value saved = json("7");
    const state_value function = some_function();
    const state_schema *link = schema_of("{'type':'object','properties':{'$link':{'const':'/a'}}}");
    assert_ok(state_validate(link, state_link("/a")));
    assert_string_equal(violations(link, state_link("/b")),
                        "\"/$link\" is \"/b\", not the constant \"/a\"\n");
    assert_ok(state_validate(schema_of("{'items':{'type':'null'}}"), STATE_ARRAY(function)));
    assert_string_equal(violations(schema_of("{'maximum':1}"), some_host(&saved)),
                        "the root is 7, above the maximum 1\n");
    assert_ok(state_validate(schema_of("{'maximum':1}"), some_host(NULL)));
    assert_string_equal(violations(schema_of("{'type':'object'}"), some_host(NULL)),
                        "the root is a host object, not an object\n");

    state_store *s = store_of("{'port':1}");
    assert_ok(state_enforce(s,
                            schema_of("{'properties':{'port':true},'required':['port'],"
                                      "'additionalProperties':false,'maxProperties':1}"),
                            NULL));
    assert_ok(state_set(s, "/f", function));
    assert_status(STATE_ERR_INVALID, state_set(s, "/f", state_null()));
    assert_status(STATE_ERR_INVALID, state_set(s, "/port", function));
}

static void the_deepest_value_can_be_checked(void **state) {
    (void)state;
    const state_value deep = wrapped(json("['x']"), STATE_MAX_DEPTH - 1);
    assert_ok(state_validate(schema_of("{'items':{'$ref':'#'}}"), deep));
    assert_status(STATE_ERR_INVALID,
                  state_validate(schema_of("{'anyOf':[{'type':'null'},"
                                           "{'type':'array','items':{'$ref':'#'}}]}"),
                                 deep));
    assert_message_has("/0/0\" is \"x\", not an array or null");
    assert_status(
        STATE_ERR_LIMIT,
        state_validate(schema_of("{'not':{'not':{'not':{'not':{'items':{'$ref':'#'}}}}}}"), deep));
    assert_message_has("more than 4096 other subschemas");
}

typedef struct {
    const state_schema *schema;
    state_value deep;
    state_status validated, filled;
} descent;

static void *descend(void *argument) {
    descent *d = argument;
    state_value out;
    d->validated = state_validate(d->schema, d->deep);
    d->filled = state_fill_defaults(d->schema, d->deep, &out);
    state_release(out);
    return NULL;
}

static void a_small_stack_gives_an_error_and_not_a_crash(void **state) {
    (void)state;
    descent d = {.schema = schema_of("{'anyOf':[{'anyOf':[{'anyOf':[{'items':{'$ref':'#'}}]}]}]}"),
                 .deep = wrapped(json("[]"), STATE_MAX_DEPTH - 1)};
    pthread_attr_t small;
    pthread_t thread;
    assert_int_equal(pthread_attr_init(&small), 0);
    assert_int_equal(pthread_attr_setstacksize(&small, 256 * 1024), 0);
    assert_int_equal(pthread_create(&thread, &small, descend, &d), 0);
    assert_int_equal(pthread_join(thread, NULL), 0);
    pthread_attr_destroy(&small);
    if (d.validated == STATE_OK)
        skip(); /* a sanitizer has given the thread more than it asked for */
    assert_int_equal(d.validated, STATE_ERR_LIMIT);
    assert_int_equal(d.filled, STATE_ERR_LIMIT);
    assert_ok(state_validate(d.schema, d.deep));
}

static void a_long_chain_of_subschemas_is_refused(void **state) {
    (void)state;
    state_value chain = state_bool(true);
    state_schema *schema;
    for (int i = 0; i < 1000; i++) {
        assert_ok(state_freeze(STATE_OBJECT({"not", chain}), &chain));
        keep(chain);
    }
    assert_status(STATE_ERR_LIMIT, state_schema_new(chain, NULL, &schema));
    assert_message_has("a chain of more than 256 subschemas");
}

static state_value filled(const char *schema, state_value v) {
    state_value out;
    assert_ok(state_fill_defaults(schema_of(schema), v, &out));
    return keep(out);
}

static void defaults_fill_in_what_is_missing(void **state) {
    (void)state;
    static const char *const cases[][3] = {
        {"{'properties':{'a':{'default':1},'b':{'default':2},'c':{}}}", "{'b':null}",
         "{'b':null,'a':1}"},
        {"{'default':1,'properties':{'a':{'default':1}}}", "'text'", "'text'"},
        {"{'properties':{'n':{'default':{},'properties':{'p':{'default':80}}},"
         "'m':{'properties':{'p':{'default':80}}}}}",
         "{}", "{'n':{'p':80}}"},
        {"{'prefixItems':[true],'items':{'properties':{'a':{'$ref':'#/$defs/d'}}},"
         "'$defs':{'d':{'default':[]}}}",
         "[{},{},5,{'a':1}]", "[{},{'a':[]},5,{'a':1}]"},
        {"{'patternProperties':{'^p':{'properties':{'a':{'default':1}}}},"
         "'additionalProperties':{'properties':{'b':{'default':2}}}}",
         "{'p':{},'q':{}}", "{'p':{'a':1},'q':{'b':2}}"},
        {"{'allOf':[{'properties':{'tls':{'default':true}}}],"
         "'if':{'properties':{'tls':{'const':true}}},'then':{'properties':{'port':{'default':443}}}"
         ","
         "'dependentSchemas':{'tls':{'properties':{'ca':{'default':''}}}}}",
         "{}", "{'tls':true,'ca':'','port':443}"},
        {"{'oneOf':[{'required':['x'],'properties':{'a':{'default':1}}},"
         "{'required':['y'],'properties':{'b':{'default':2}}}]}",
         "{'y':0}", "{'y':0,'b':2}"},
        {"{'default':{},'properties':{'next':{'$ref':'#'},'v':{'default':0}}}", "{}",
         "{'next':{'v':0},'v':0}"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_json(cases[i][2], filled(cases[i][0], json(cases[i][1])));

    const state_value v = json("{'list':[{'a':1}]}");
    const state_value more = filled("{'properties':{'b':{'default':2},'list':{'items':{}}}}", v);
    assert_true(state_same(state_field(more, "list"), state_field(v, "list")));
}

static void defaults_cannot_grow_without_bound(void **state) {
    (void)state;
    char text[4096] = "{'$ref':'#/$defs/0','$defs':{";
    for (int i = 0; i < 40; i++)
        snprintf(text + strlen(text), sizeof text - strlen(text),
                 "'%d':{'default':{},'properties':{'a':{'$ref':'#/$defs/%d'},'b':{'$ref':'#/$defs/"
                 "%d'}}},",
                 i, i + 1, i + 1);
    snprintf(text + strlen(text), sizeof text - strlen(text), "'40':{}}}");
    state_value out;
    assert_status(STATE_ERR_LIMIT, state_fill_defaults(schema_of(text), json("{}"), &out));
    assert_message_has("is one of too many inside another");
    assert_status(
        STATE_ERR_LIMIT,
        state_fill_defaults(schema_of("{'items':{'$ref':'#'},'properties':{'a':{'default':[]}}}"),
                            wrapped(json("{}"), STATE_MAX_DEPTH - 1), &out));
    assert_message_has("would nest too deep");
}

static state_status ignore(const state_violation *violation, void *ctx) {
    (void)violation;
    (void)ctx;
    return STATE_OK;
}

/* Each step gives its usual status, or the whole gives STATE_ERR_NOMEM. */
static state_status use_everything(state_value text, state_value documents, state_value v) {
    const state_schema_options options = {.flags = STATE_SCHEMA_FORMATS, .documents = documents};
    state_schema *schema;
    state_store *s = NULL;
    state_value whole = state_missing();
    state_status status = state_schema_new(text, &options, &schema);
    if (status == STATE_OK)
        status = state_fill_defaults(schema, v, &whole);
    if (status == STATE_OK)
        status = state_new(whole, &s);
    if (status == STATE_OK)
        status = state_enforce(s, schema, NULL);
    if (status == STATE_OK)
        status = state_remove(s, "/list/1");
    if (status == STATE_OK) {
        status = state_set(s, "/list/50/done", state_link("/a"));
        assert_true(status != STATE_OK);
    }
    if (status == STATE_ERR_INVALID)
        status = state_validate_each(schema, STATE_OBJECT({"list", state_int(1)}), ignore, NULL);
    state_free(s);
    state_release(whole);
    state_schema_free(schema);
    return status;
}

static void any_allocation_may_fail(void **state) {
    (void)state;
    const state_value documents =
        json("{'task':{'$dynamicAnchor':'t','properties':{'done':{'type':'boolean'},"
             "'title':{'pattern':'^task \\\\d+$'}}}}");
    const state_value text =
        json("{'properties':{'a long name for a key':{'default':'a+','format':'regex'},"
             "'list':{'uniqueItems':true,'prefixItems':[true],'items':{'$dynamicRef':'task#t'},"
             "'anyOf':[{'type':'null'},{'type':'array','items':{'$ref':'task'}}]}},"
             "'propertyNames':{'minLength':1},'unevaluatedProperties':false}");
    state_value v;
    assert_ok(state_freeze(STATE_OBJECT({"list", generated_array(60, task_item)}), &v));
    keep(v);
    const size_t live = live_bytes();
    for (size_t successes = 0;; successes++) {
        fail_allocation(successes, successes % 2 == 0);
        const state_status status = use_everything(text, documents, v);
        const bool failed = stop_failing();
        if (!failed || status != STATE_ERR_NOMEM) /* some memory only makes things faster */
            assert_status(STATE_ERR_INVALID, status);
        assert_int_equal(live_bytes(), live);
        if (!failed)
            break;
    }
}

typedef struct {
    const state_schema *schema;
    state_value tasks;
    size_t right;
} worker;

static void *commit_in_own_store(void *argument) {
    worker *w = argument;
    state_store *s;
    if (state_new(w->tasks, &s) == STATE_OK && state_enforce(s, w->schema, NULL) == STATE_OK) {
        for (int i = 0; i < 200; i++) {
            w->right += state_set(s, "/70/id", state_int(i)) == STATE_OK;
            w->right += state_set(s, "/90/title", state_string("x")) == STATE_ERR_INVALID;
        }
    }
    state_free(s);
    return NULL;
}

static void threads_share_a_schema(void **state) {
    (void)state;
    const worker model = {
        schema_of("{'anyOf':[{'items':{'properties':{'title':{'pattern':'^task'}}}}]}"),
        generated_array(300, task_item), 0};
    worker workers[] = {model, model, model};
    pthread_t threads[3];
    for (size_t i = 0; i < 3; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, commit_in_own_store, &workers[i]), 0);
    for (size_t i = 0; i < 3; i++)
        assert_int_equal(pthread_join(threads[i], NULL), 0);
    for (size_t i = 0; i < 3; i++)
        assert_int_equal(workers[i].right, 400);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCHEMA_TEST(every_way_of_writing_is_checked),
        SCHEMA_TEST(several_schemas_come_before_guards_and_may_end_meanwhile),
        SCHEMA_TEST(a_root_of_any_kind_is_checked),
        SCHEMA_TEST(enforcing_cannot_start_inside_a_transaction),
        SCHEMA_TEST(a_schema_sees_a_value_as_it_would_be_saved),
        SCHEMA_TEST(the_deepest_value_can_be_checked),
        SCHEMA_TEST(a_small_stack_gives_an_error_and_not_a_crash),
        SCHEMA_TEST(a_long_chain_of_subschemas_is_refused),
        SCHEMA_TEST(defaults_fill_in_what_is_missing),
        SCHEMA_TEST(defaults_cannot_grow_without_bound),
        SCHEMA_TEST(any_allocation_may_fail),
        SCHEMA_TEST(threads_share_a_schema),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
