#include "path/pattern.h"

#include "base/error.h"

/* Fills *s from the text between two slashes. Its key goes to *keys, which moves on. */
static state_status compile_segment(span raw, bool is_last, segment *s, char **keys) {
    segment_kind kind = SEGMENT_KEY;
    if (span_equal(raw, span_of("*")))
        kind = SEGMENT_ANY;
    else if (span_equal(raw, span_of("**")))
        kind = SEGMENT_DEEP;
    else if (raw.length > 0 && raw.bytes[0] == ':')
        kind = SEGMENT_PARAM;

    if (kind == SEGMENT_DEEP && !is_last)
        return FAIL(STATE_ERR_PATH, "** must be the last segment");
    if (kind == SEGMENT_PARAM) {
        raw = (span){raw.bytes + 1, raw.length - 1};
        if (raw.length == 0)
            return FAIL(STATE_ERR_PATH, "a parameter has no name; ~2 spells a plain colon");
    }
    const span key = {*keys, pointer_unescape(raw, *keys)};
    (*keys)[key.length] = '\0';
    *keys += key.length + 1;
    *s = (segment){key_of(key), kind == SEGMENT_KEY ? parse_index_or_name(key) : INDEX_NONE, kind};
    return STATE_OK;
}

static state_status add_param(state_path *path, const segment *param) {
    for (const segment *earlier = path->segments; earlier < param; earlier++)
        if (earlier->kind == SEGMENT_PARAM && key_equal(&earlier->key, &param->key))
            return FAIL(STATE_ERR_PATH, "two parameters have the name %s",
                        quote(param->key.text).bytes);
    if (++path->param_count > STATE_MAX_DEPTH)
        return FAIL(STATE_ERR_LIMIT, "it has more than %d parameters", STATE_MAX_DEPTH);
    return STATE_OK;
}

static state_status compile_segments(state_path *path, const char *text, char *keys) {
    const size_t bad = find_bad_escape(span_of(text), '3');
    if (bad != SIZE_MAX)
        return FAIL(STATE_ERR_PATH, "the ~ at offset %zu is not ~0, ~1, ~2 or ~3", bad);
    text += *text == '/';
    for (size_t i = 0; i < path->count; i++) {
        const span raw = {text, strcspn(text, "/")};
        TRY(compile_segment(raw, i + 1 == path->count, &path->segments[i], &keys));
        if (path->segments[i].kind == SEGMENT_PARAM)
            TRY(add_param(path, &path->segments[i]));
        text += raw.length + (text[raw.length] == '/');
    }
    return STATE_OK;
}

static state_status refuse_wildcards(const state_path *path) {
    for (size_t i = 0; i < path->count; i++)
        if (path->segments[i].kind == SEGMENT_ANY || path->segments[i].kind == SEGMENT_DEEP)
            return FAIL(STATE_ERR_PATH, "only a pattern can have a wildcard; ~3 spells a plain *");
    return STATE_OK;
}

static state_status compile(const char *text, bool wildcards, state_path **out) {
    const size_t length = strlen(text);
    size_t count = length > 0;
    for (size_t i = 1; i < length; i++)
        count += text[i] == '/';

    const size_t size = sizeof(state_path) + count * sizeof(segment) + 2 * (length + 1);
    state_path *path = mem_alloc(size);
    if (path == NULL)
        return STATE_ERR_NOMEM;
    char *copy = memcpy(&path->segments[count], text, length + 1);
    static _Atomic uint64_t compiled;
    const uint64_t serial = atomic_fetch_add_explicit(&compiled, 1, memory_order_relaxed) + 1;
    *path = (state_path){.serial = serial, .size = size, .text = copy, .count = count};

    state_status status = compile_segments(path, text, copy + length + 1);
    if (status == STATE_OK && !wildcards)
        status = refuse_wildcards(path);
    if (status != STATE_OK) {
        state_path_free(path);
        (void)error_prefix("bad %s %s", wildcards ? "pattern" : "path", quote(span_of(text)).bytes);
        return status;
    }
    *out = path;
    return STATE_OK;
}

state_status pattern_new(const char *pattern, state_path **out) {
    *out = NULL;
    REQUIRE(pattern);
    return compile(pattern, true, out);
}

state_status state_path_new(const char *text, state_path **out) {
    REQUIRE(out);
    *out = NULL;
    REQUIRE(text);
    return compile(text, false, out);
}

void state_path_free(state_path *path) {
    if (path != NULL)
        mem_free(path, path->size);
}

state_value pattern_argument(const segment *param, size_t ordinal, state_value args) {
    switch (state_type_of(args)) {
    case STATE_TYPE_ARRAY:
        return state_at(args, ordinal);
    case STATE_TYPE_OBJECT:
        return value_member(args, &param->key);
    default:
        return ordinal == 0 ? args : value_missing();
    }
}

static state_status check_argument(const segment *param, state_value argument, bool partial) {
    if (value_kind(argument) == TAG_INT || value_is_string(argument))
        return STATE_OK;
    if (!value_is_missing(argument))
        return FAIL(STATE_ERR_ARGUMENT, "the argument for %s is %s, not a string or an integer",
                    quote(param->key.text).bytes,
                    value_kind(argument) == TAG_DOUBLE ? "a double" : value_noun(argument));
    return partial ? STATE_OK
                   : FAIL(STATE_ERR_ARGUMENT, "there is no argument for %s",
                          quote(param->key.text).bytes);
}

static state_status check_arguments(const state_path *pattern, state_value args, bool partial) {
    const state_type type = state_type_of(args);
    const size_t given = type == STATE_TYPE_ARRAY ? state_length(args) : !value_is_missing(args);
    if (type != STATE_TYPE_OBJECT && given > pattern->param_count)
        return FAIL(STATE_ERR_ARGUMENT, "it has %zu parameters, but %zu arguments",
                    pattern->param_count, given);
    const segment *s = pattern->segments;
    for (size_t ordinal = 0; ordinal < pattern->param_count; s++)
        if (s->kind == SEGMENT_PARAM)
            TRY(check_argument(s, pattern_argument(s, ordinal++, args), partial));
    return STATE_OK;
}

COLD static void name_pattern(const state_path *pattern) {
    (void)error_prefix("cannot bind %s", quote(span_of(pattern->text)).bytes);
}

state_status pattern_check_args(const state_path *pattern, state_value args, bool partial) {
    const state_status status = check_arguments(pattern, args, partial);
    if (status != STATE_OK)
        name_pattern(pattern);
    return status;
}

segment segment_of_argument(state_value argument, char digits[DECIMAL_SIZE]) {
    if (value_kind(argument) != TAG_INT)
        return segment_of_key(value_text(argument));
    const bool negative = (int64_t)argument.opaque[0] < 0;
    span text = decimal(negative ? -argument.opaque[0] : argument.opaque[0], digits);
    if (negative) {
        text = (span){text.bytes - 1, text.length + 1};
        digits[DECIMAL_SIZE - text.length] = '-';
    }
    return segment_of_key(text);
}
