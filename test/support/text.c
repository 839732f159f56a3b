#include "support/text.h"

#include <stdlib.h>
#include <string.h>

state_status parse_exactly(const char *text, size_t length, unsigned flags, state_value *out) {
    char *const copy = malloc(length > 0 ? length : 1);
    assert_non_null(copy);
    memcpy(copy, text, length);
    const state_status status = state_parse(copy, length, flags, out);
    free(copy);
    return status;
}

state_value parsed(const char *text, unsigned flags) {
    state_value v;
    assert_ok(parse_exactly(text, strlen(text), flags, &v));
    return keep(v);
}

void check_prints(const char *expected, state_value v, unsigned flags, const char *file, int line) {
    char *text;
    size_t length;
    check_status(STATE_OK, state_print(v, flags, &text, &length), "state_print", file, line);
    _assert_string_equal(expected, text, file, line);
    _assert_int_equal(strlen(expected), length, file, line);
    state_free_text(text);
}

char *nested_text(size_t depth, const char *middle) {
    const size_t length = strlen(middle);
    char *const text = calloc(2 * depth + length + 1, 1);
    assert_non_null(text);
    memset(text, '[', depth);
    memcpy(text + depth, middle, length + 1);
    memset(text + depth + length, ']', depth);
    return text;
}

static state_status give_seven(state_reader *r, void *ctx, state_value *out) {
    (void)r, (void)ctx;
    return state_freeze(state_int(7), out);
}

state_value some_function(void) {
    state_value function;
    assert_ok(state_function_new(give_seven, NULL, NULL, &function));
    return keep(function);
}

static state_status save_value(void *object, state_value *out) {
    return state_freeze(*(const state_value *)object, out);
}

state_value some_host(state_value *saved) {
    static const state_host_type with_hook = {.name = "note", .save = save_value};
    static const state_host_type without = {.name = "socket"};
    static char object;
    state_value host;
    assert_ok(saved != NULL ? state_host_new(&with_hook, saved, &host)
                            : state_host_new(&without, &object, &host));
    return keep(host);
}
