/* The public calls for schemas, and their use in stores. */
#include "schema/check.h"

#include "store/invariant.h"

enum { USUAL_MATCH_LIMIT = 1000000, SCHEMA_FLAGS = STATE_SCHEMA_FORMATS | STATE_SCHEMA_DRAFT_7 };

static state_status load_schema(state_schema *schema, state_value text,
                                const state_schema_options *options) {
    const state_type documents = state_type_of(options->documents);
    TRY(require_zero(options->reserved, COUNT_OF(options->reserved)));
    if ((options->flags & ~(unsigned)SCHEMA_FLAGS) != 0)
        return FAIL(STATE_ERR_ARGUMENT, "state_schema_new: unknown flags %#x", options->flags);
    if (documents != STATE_TYPE_MISSING && documents != STATE_TYPE_OBJECT)
        return FAIL(STATE_ERR_ARGUMENT, "state_schema_new: the documents are %s, not an object",
                    value_noun(options->documents));
    TRY(state_freeze(text, &schema->text));
    if (documents == STATE_TYPE_OBJECT)
        TRY(state_freeze(options->documents, &schema->documents));
    schema->match_limit = options->match_limit != 0 ? options->match_limit : USUAL_MATCH_LIMIT;
    return schema_compile(schema, options->flags);
}

state_status state_schema_new(state_value schema, const state_schema_options *options,
                              state_schema **out) {
    static const state_schema_options no_options;
    REQUIRE(out);
    if ((*out = mem_zeroed(sizeof **out)) == NULL)
        return STATE_ERR_NOMEM;
    counted_init(&(*out)->counted);
    const state_status status = load_schema(*out, schema, options != NULL ? options : &no_options);
    if (status != STATE_OK) {
        state_schema_free(*out);
        *out = NULL;
    }
    return status;
}

void state_schema_free(state_schema *schema) {
    if (schema == NULL || !counted_drop(&schema->counted))
        return;
    for (size_t i = 0; i < schema->regexes.count; i++)
        regex_free(schema->regexes.items[i]);
    VECTOR_FREE(&schema->regexes);
    arena_free(&schema->memory);
    state_release(schema->text);
    state_release(schema->documents);
    mem_free(schema, sizeof *schema);
}

static state_status validate_once(const state_schema *schema, state_value v, state_violation_fn fn,
                                  void *ctx) {
    state_value frozen;
    TRY(state_freeze(v, &frozen));
    checker c = {.schema = schema};
    const state_status status = checker_run(&c, frozen, state_missing(), fn, ctx);
    checker_free(&c);
    state_release(frozen);
    return status;
}

state_status state_validate(const state_schema *schema, state_value v) {
    REQUIRE(schema);
    return validate_once(schema, v, NULL, NULL);
}

state_status state_validate_each(const state_schema *schema, state_value v, state_violation_fn fn,
                                 void *ctx) {
    REQUIRE(schema);
    REQUIRE(fn);
    return validate_once(schema, v, fn, ctx);
}

/* The context is a checker, which has a reference to its schema. */
static state_status check_commit(state_value valid, state_value proposed, void *ctx) {
    return checker_run(ctx, proposed, valid, NULL, NULL);
}

static void stop_enforcing(void *ctx) {
    checker *c = ctx;
    checker_free(c);
    state_schema_free((state_schema *)(uintptr_t)c->schema);
    mem_free(c, sizeof *c);
}

state_status state_enforce(state_store *s, const state_schema *schema, state_subscription **out) {
    if (out != NULL)
        *out = NULL;
    REQUIRE(s);
    REQUIRE(schema);
    checker *c = mem_zeroed(sizeof *c);
    if (c == NULL)
        return STATE_ERR_NOMEM;
    c->schema = schema;
    counted_retain((counted *)(uintptr_t)&schema->counted); /* the one part that is not constant */
    return invariant_add(s, check_commit, c, stop_enforcing, out);
}
