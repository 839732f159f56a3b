#include "schemas.h"

#include <stdio.h>
#include <string.h>

static state_schema *kept[512];
static size_t kept_count;

int schemas_end(void **state) {
    while (kept_count > 0)
        state_schema_free(kept[--kept_count]);
    return test_end(state);
}

const state_schema *schema_using(state_value text, const state_schema_options *options) {
    assert_true(kept_count < sizeof kept / sizeof *kept);
    assert_ok(state_schema_new(text, options, &kept[kept_count]));
    return kept[kept_count++];
}

const state_schema *schema_of(const char *text) {
    return schema_using(json(text), NULL);
}

static char listed[8192];

static state_status add_line(const state_violation *violation, void *ctx) {
    (void)ctx;
    const size_t length = strlen(listed);
    snprintf(listed + length, sizeof listed - length, "%s\n", violation->message);
    return STATE_OK;
}

const char *violations(const state_schema *schema, state_value v) {
    listed[0] = '\0';
    const state_status status = state_validate_each(schema, v, add_line, NULL);
    assert_status(listed[0] != '\0' ? STATE_ERR_INVALID : STATE_OK, status);
    assert_status(status, state_validate(schema, v));
    if (status != STATE_OK) {
        const char *first = state_last_error()->message;
        assert_memory_equal(listed, first, strlen(first));
    }
    return listed;
}
