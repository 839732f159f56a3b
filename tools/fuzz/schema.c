/*
 * An input is [SCHEMA, VALUE...]. It is compiled for both drafts, and the values serve as documents
 * too. Whatever compiles must give one verdict on a value, whether that is validated, listed, or
 * committed on top of the last valid one.
 */
#include "target.h"

#include "model/plain.h"

#include <state/schema.h>

#include <string.h>

/* References can make a short schema find very many faults. */
enum { LISTED_MAX = 100 };

static state_status count_violation(const state_violation *violation, void *ctx) {
    size_t *count = ctx;
    EXPECT(violation->message[0] != '\0' && strchr(violation->schema_path, '#') != NULL,
           "a violation is not explained");
    return ++*count < LISTED_MAX ? STATE_OK : STATE_ERR_INVALID;
}

static state_status verdict_on(const state_schema *schema, state_value v) {
    const state_status status = state_validate(schema, v);
    if (status != STATE_OK)
        expect_explained(status);
    size_t count = 0;
    const state_status listed = state_validate_each(schema, v, count_violation, &count);
    if (status == STATE_ERR_LIMIT || listed == STATE_ERR_LIMIT)
        return STATE_ERR_LIMIT;
    EXPECT_STATUS(count > 0 ? STATE_ERR_INVALID : STATE_OK, status);
    EXPECT_STATUS(status, listed);
    return status;
}

static void check_defaults(const state_schema *schema, state_value v) {
    state_value filled;
    const state_status status = state_fill_defaults(schema, v, &filled);
    if (status == STATE_ERR_LIMIT)
        return;
    EXPECT_OK(status);
    EXPECT(state_length(filled) >= state_length(v), "defaults have taken something away");
    state_release(filled);
}

/* Setting a value keeps the nodes of the last one wherever the two are equal. */
static void check_values(const state_schema *schema, state_value input) {
    state_store *s = NULL;
    for (size_t i = 1; i < state_length(input); i++) {
        const state_value v = state_at(input, i);
        const state_status verdict = verdict_on(schema, v);
        check_defaults(schema, v);
        if (s != NULL) {
            const state_status status = state_set(s, "", v);
            if (verdict != STATE_ERR_LIMIT && status != STATE_ERR_LIMIT)
                EXPECT_STATUS(verdict, status);
        } else if (verdict == STATE_OK) {
            EXPECT_OK(state_new(v, &s));
            EXPECT_OK(state_enforce(s, schema, NULL));
        }
    }
    state_free(s);
}

void fuzz(const uint8_t *data, size_t size) {
    state_value input;
    if (state_parse((const char *)data, size, 0, &input) != STATE_OK)
        return;
    hold_literal(input);
    const state_value last = state_at(input, state_length(input) - 1);
    for (unsigned draft = 0; draft < 2 && state_type_of(last) != STATE_TYPE_MISSING; draft++) {
        const state_schema_options options = {.flags = STATE_SCHEMA_FORMATS |
                                                       draft * STATE_SCHEMA_DRAFT_7,
                                              .documents = STATE_OBJECT({"other", last}),
                                              .match_limit = 1000};
        state_schema *schema;
        const state_status status = state_schema_new(state_at(input, 0), &options, &schema);
        if (status == STATE_OK) {
            check_values(schema, input);
            state_schema_free(schema);
            continue;
        }
        expect_explained(status);
        EXPECT(strncmp(state_last_error()->message, "the schema's \"", 14) == 0,
               "no place is named: %s", state_last_error()->message);
    }
}
