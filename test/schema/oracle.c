#include "oracle.h"

#include "support/support.h"

#include <math.h>
#include <regex.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    state_value definitions;
    state_value dynamic; /* the outermost subschema with the dynamic anchor, or missing */
} context;

/* `seen` has a flag for each item or member, which is set if it was evaluated. It may be NULL. */
static bool accepts(context c, state_value schema, state_value v, bool *seen);

static bool has(state_value object, const char *key) {
    return state_type_of(state_field(object, key)) != STATE_TYPE_MISSING;
}

static double number_or(state_value schema, const char *key, double otherwise) {
    return has(schema, key) ? state_as_double(state_field(schema, key)) : otherwise;
}

static bool within(state_value schema, const char *least, const char *most, double x) {
    return x >= number_or(schema, least, -INFINITY) && x <= number_or(schema, most, INFINITY);
}

static bool matches(const char *pattern, const char *text) {
    static struct {
        char pattern[32];
        regex_t compiled;
    } known[16];
    size_t i = 0;
    while (known[i].pattern[0] != '\0' && strcmp(known[i].pattern, pattern) != 0)
        i++;
    if (known[i].pattern[0] == '\0') {
        assert_true(i < 15 && strlen(pattern) < sizeof known[i].pattern);
        memcpy(known[i].pattern, pattern, strlen(pattern));
        assert_int_equal(regcomp(&known[i].compiled, pattern, REG_EXTENDED | REG_NOSUB), 0);
    }
    return regexec(&known[i].compiled, text, 0, NULL, 0) == 0;
}

static bool is_of_type(state_value type, state_value v) {
    for (state_iter it = state_iterate(type); state_next(&it);)
        if (is_of_type(it.value, v))
            return true;
    const char *name = state_as_string(type);
    if (name != NULL && strcmp(name, "integer") == 0)
        return state_type_of(v) == STATE_TYPE_NUMBER && fmod(state_as_double(v), 1) == 0;
    return name != NULL && strcmp(name, state_type_name(state_type_of(v))) == 0;
}

static bool accepts_scalar(state_value schema, state_value v) {
    const double x = state_as_double(v);
    if (state_type_of(v) == STATE_TYPE_NUMBER)
        return within(schema, "minimum", "maximum", x) &&
               x > number_or(schema, "exclusiveMinimum", -INFINITY) &&
               x < number_or(schema, "exclusiveMaximum", INFINITY) &&
               fmod(x, number_or(schema, "multipleOf", 0.5)) == 0;
    const char *text = state_as_string(v);
    if (text == NULL)
        return true;
    size_t characters = 0;
    for (const char *at = text; *at != '\0'; at += (unsigned char)*at >= 0xc0 ? 2 : 1)
        characters++;
    return within(schema, "minLength", "maxLength", (double)characters) &&
           (!has(schema, "pattern") ||
            matches(state_as_string(state_field(schema, "pattern")), text)) &&
           (!has(schema, "format") || matches("^(/[^~]*)?$", text)); /* json-pointer */
}

/* Applies a subschema to an item or member, if there is one. */
static bool evaluate(context c, state_value subschema, const state_iter *it, bool *seen) {
    if (state_type_of(subschema) == STATE_TYPE_MISSING)
        return true;
    seen[it->index] = true;
    return accepts(c, subschema, it->value, NULL);
}

static bool accepts_array(context c, state_value schema, state_value v, bool *seen) {
    const bool is_tuple = state_type_of(state_field(schema, "items")) == STATE_TYPE_ARRAY;
    const state_value prefix = state_field(schema, is_tuple ? "items" : "prefixItems");
    const state_value rest = state_field(schema, is_tuple ? "additionalItems" : "items");
    bool ok = within(schema, "minItems", "maxItems", (double)state_length(v));
    double contained = 0;
    for (state_iter it = state_iterate(v); ok && state_next(&it);) {
        ok = evaluate(c, it.index < state_length(prefix) ? state_at(prefix, it.index) : rest, &it,
                      seen);
        if (has(schema, "contains") &&
            accepts(c, state_field(schema, "contains"), it.value, NULL)) {
            seen[it.index] = true;
            contained++;
        }
        for (size_t i = 0; state_as_bool(state_field(schema, "uniqueItems")) && i < it.index; i++)
            ok = ok && !state_equal(state_at(v, i), it.value);
    }
    return ok &&
           (!has(schema, "contains") || (contained >= number_or(schema, "minContains", 1) &&
                                         contained <= number_or(schema, "maxContains", INFINITY)));
}

static bool has_all(state_value object, state_value keys) {
    for (state_iter it = state_iterate(keys); state_next(&it);)
        if (!has(object, state_as_string(it.value)))
            return false;
    return true;
}

static bool accepts_object(context c, state_value schema, state_value v, bool *seen) {
    static const char *const dependents[] = {"dependentRequired", "dependentSchemas",
                                             "dependencies"};
    bool ok = within(schema, "minProperties", "maxProperties", (double)state_length(v)) &&
              has_all(v, state_field(schema, "required"));
    for (state_iter it = state_iterate(v); ok && state_next(&it);) {
        bool is_additional = !has(state_field(schema, "properties"), it.key);
        ok = evaluate(c, state_field(state_field(schema, "properties"), it.key), &it, seen);
        for (state_iter p = state_iterate(state_field(schema, "patternProperties"));
             state_next(&p);) {
            if (matches(p.key, it.key)) {
                is_additional = false;
                ok = ok && evaluate(c, p.value, &it, seen);
            }
        }
        if (is_additional)
            ok = ok && evaluate(c, state_field(schema, "additionalProperties"), &it, seen);
        if (has(schema, "propertyNames"))
            ok = ok && accepts(c, state_field(schema, "propertyNames"), state_string(it.key), NULL);
    }
    for (size_t i = 0; i < 3; i++)
        for (state_iter d = state_iterate(state_field(schema, dependents[i])); state_next(&d);)
            if (has(v, d.key))
                ok = ok &&
                     (state_type_of(d.value) == STATE_TYPE_ARRAY ? has_all(v, d.value)
                                                                 : accepts(c, d.value, v, seen));
    return ok;
}

static size_t count_accepting(context c, state_value schemas, state_value v, bool *seen) {
    size_t count = 0;
    for (state_iter it = state_iterate(schemas); state_next(&it);)
        count += accepts(c, it.value, v, seen);
    return count;
}

static bool accepts_in_place(context c, state_value schema, state_value v, bool *seen) {
    const state_value all = state_field(schema, "allOf");
    const char *reference = state_as_string(state_field(schema, "$ref"));
    if (reference != NULL &&
        !accepts(c, state_field(c.definitions, strrchr(reference, '/') + 1), v, seen))
        return false;
    if ((has(schema, "$dynamicRef") && !accepts(c, c.dynamic, v, seen)) ||
        count_accepting(c, all, v, seen) != state_length(all) ||
        (has(schema, "anyOf") && count_accepting(c, state_field(schema, "anyOf"), v, seen) == 0) ||
        (has(schema, "oneOf") && count_accepting(c, state_field(schema, "oneOf"), v, seen) != 1) ||
        (has(schema, "not") && accepts(c, state_field(schema, "not"), v, NULL)))
        return false;
    if (!has(schema, "if"))
        return true;
    const char *consequence = accepts(c, state_field(schema, "if"), v, seen) ? "then" : "else";
    return !has(schema, consequence) || accepts(c, state_field(schema, consequence), v, seen);
}

static bool accepts_keywords(context c, state_value schema, state_value v, bool *seen) {
    const state_type type = state_type_of(v);
    if ((has(schema, "type") && !is_of_type(state_field(schema, "type"), v)) ||
        (has(schema, "const") && !state_equal(state_field(schema, "const"), v)) ||
        (has(schema, "enum") && state_find(state_field(schema, "enum"), NULL, v) == SIZE_MAX) ||
        !accepts_scalar(schema, v) ||
        (type == STATE_TYPE_ARRAY && !accepts_array(c, schema, v, seen)) ||
        (type == STATE_TYPE_OBJECT && !accepts_object(c, schema, v, seen)) ||
        !accepts_in_place(c, schema, v, seen))
        return false;
    const state_value unevaluated = state_field(
        schema, type == STATE_TYPE_ARRAY ? "unevaluatedItems" : "unevaluatedProperties");
    for (state_iter it = state_iterate(v); state_next(&it);)
        if (!seen[it.index] && !evaluate(c, unevaluated, &it, seen))
            return false;
    return true;
}

static bool accepts(context c, state_value schema, state_value v, bool *seen) {
    if (state_type_of(schema) == STATE_TYPE_BOOL)
        return state_as_bool(schema);
    if (has(schema, "$id") && state_type_of(c.dynamic) == STATE_TYPE_MISSING)
        c.dynamic = state_field(state_field(schema, "$defs"), "each");
    bool few[32] = {false};
    const size_t count = state_length(v);
    bool *own = count <= 32 ? few : calloc(count, sizeof *own);
    assert_non_null(own);
    const bool ok = accepts_keywords(c, schema, v, own);
    for (size_t i = 0; ok && seen != NULL && i < count; i++)
        seen[i] |= own[i];
    if (own != few)
        free(own);
    return ok;
}

bool oracle_accepts(state_value definitions, state_value schema, state_value v) {
    return accepts((context){definitions, state_missing()}, schema, v, NULL);
}
