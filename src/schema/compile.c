/*
 * From subschemas to rules. A rule is made empty when something first points to it, and is filled
 * when its turn comes, so neither nesting nor references make the compiler recurse.
 *
 * A scope says which subschema each dynamic anchor stands for: the outermost one that has been
 * passed. It is its parent and one more anchor. Scope 0 has none, and most schemas need no other.
 */
#include "schema/rule.h"
#include "schema/source.h"

#include <stdlib.h>

enum { SCOPE_ANCHORS_MAX = 256 };

typedef struct {
    size_t parent, size;
    const dynamic_anchor *anchor;
} dynamic_scope;

typedef struct {
    state_schema *schema;
    unsigned flags;
    schema_source source;
    VECTOR(rule *) rules;
    VECTOR(size_t) rule_scopes;
    VECTOR(dynamic_scope) scopes;
    directory rule_numbers, scope_numbers; /* by a scope, and the number of a site */
    directory regex_numbers;
    size_t scope; /* of the rule that is being filled */
} compiler;

static span number_as_name(const site *at) {
    return (span){(const char *)&at->number, sizeof at->number};
}

/* Makes a list empty, with room for so many items. */
#define RESERVE_LIST(c, list, room)                                                              \
    ((list)->count = 0,                                                                          \
     ((list)->items = arena_alloc(&(c)->schema->memory, (room) * sizeof *(list)->items)) != NULL \
         ? STATE_OK                                                                              \
         : STATE_ERR_NOMEM)

static site *anchor_in_scope(const compiler *c, size_t scope, span name) {
    for (; scope != 0; scope = c->scopes.items[scope].parent)
        if (span_equal(c->scopes.items[scope].anchor->name, name))
            return c->scopes.items[scope].anchor->site;
    return NULL;
}

/* Adds to *scope the dynamic anchors of the resource around `at` that it does not have yet. */
static state_status enter_resource(compiler *c, const site *at, size_t *scope) {
    const dynamic_anchor *a = c->source.resources.items[at->resource].dynamic_anchors;
    for (; a != NULL; a = a->next) {
        if (anchor_in_scope(c, *scope, a->name) != NULL)
            continue;
        size_t wider = directory_find(&c->scope_numbers, *scope, number_as_name(a->site));
        if (wider == NOT_LISTED) {
            const dynamic_scope added = {*scope, c->scopes.items[*scope].size + 1, a};
            wider = c->scopes.count;
            if (added.size > SCOPE_ANCHORS_MAX || wider > SUBSCHEMAS_MAX)
                return FAIL_AT(STATE_ERR_LIMIT, a->site, "$dynamicAnchor",
                               "is reached among too many other dynamic anchors");
            if (!VECTOR_PUSH(&c->scopes, added))
                return STATE_ERR_NOMEM;
            TRY(directory_add(&c->scope_numbers, *scope, number_as_name(a->site), wider));
        }
        *scope = wider;
    }
    return STATE_OK;
}

/* The rule for a subschema that the rule being filled points to. */
static state_status rule_for(compiler *c, const site *at, const rule **out) {
    static const count_range any_count = {0, SIZE_MAX};
    size_t scope = c->scope;
    TRY(enter_resource(c, at, &scope));
    const size_t known = directory_find(&c->rule_numbers, scope, number_as_name(at));
    if (known != NOT_LISTED) {
        *out = c->rules.items[known];
        return STATE_OK;
    }
    if (c->rules.count == SUBSCHEMAS_MAX)
        return FAIL_AT(STATE_ERR_LIMIT, at, NULL, "is beyond the limit of %d subschemas",
                       SUBSCHEMAS_MAX);
    rule *r = arena_alloc(&c->schema->memory, sizeof *r);
    if (r == NULL || !VECTOR_PUSH(&c->rules, r) || !VECTOR_PUSH(&c->rule_scopes, scope))
        return STATE_ERR_NOMEM;
    *r = (rule){.target = r,
                .types = TYPE_ANY,
                .number = (uint32_t)c->rules.count - 1,
                .length = any_count,
                .item_count = any_count,
                .contained = {1, SIZE_MAX},
                .member_count = any_count,
                .site = at};
    *out = r;
    return directory_add(&c->rule_numbers, scope, number_as_name(at), r->number);
}

static state_status rule_for_child(compiler *c, const site *parent, const state_iter *it,
                                   const rule **out) {
    site *child;
    TRY(source_child(&c->source, parent, it, &child));
    return rule_for(c, child, out);
}

/* Appends to a list that has the room. */
static state_status append_rules(compiler *c, const site *array, rule_list *list) {
    for (state_iter it = state_iterate(array->value); state_next(&it);)
        TRY(rule_for_child(c, array, &it, &list->items[list->count++]));
    return STATE_OK;
}

static state_status read_rules(compiler *c, const site *array, rule_list *list) {
    TRY(RESERVE_LIST(c, list, state_length(array->value)));
    return append_rules(c, array, list);
}

static state_status read_reference(compiler *c, rule *r, keyword k) {
    site *target;
    span anchor;
    TRY(source_resolve(&c->source, r->site, k, &target, &anchor));
    const site *outer = k == KEY_DYNAMIC_REF ? anchor_in_scope(c, c->scope, anchor) : NULL;
    return rule_for(c, outer != NULL ? outer : target, &r->all_of.items[r->all_of.count++]);
}

static state_status read_regex(compiler *c, const site *at, span pattern, const regex **out) {
    state_schema *schema = c->schema;
    const size_t known = directory_find(&c->regex_numbers, 0, pattern);
    if (known != NOT_LISTED) {
        *out = schema->regexes.items[known];
        return STATE_OK;
    }
    if (!VECTOR_RESERVE(&schema->regexes, 1))
        return STATE_ERR_NOMEM;
    const state_status status =
        regex_new(pattern, true, &schema->regexes.items[schema->regexes.count]);
    if (status == STATE_ERR_SYNTAX)
        return FAIL_AT(status, at, NULL, "has the malformed pattern %s: %s", quote(pattern).bytes,
                       state_last_error()->message);
    TRY(status);
    *out = schema->regexes.items[schema->regexes.count];
    return directory_add(&c->regex_numbers, 0, pattern, schema->regexes.count++);
}

static unsigned type_named(state_value name) {
    static const struct {
        const char *name;
        unsigned types;
    } names[] = {{"null", TYPE_NULL},     {"boolean", TYPE_BOOLEAN}, {"integer", TYPE_INTEGER},
                 {"number", TYPE_NUMBER}, {"string", TYPE_STRING},   {"array", TYPE_ARRAY},
                 {"object", TYPE_OBJECT}};
    for (size_t i = 0; i < COUNT_OF(names) && value_is_string(name); i++)
        if (span_equal(value_text(name), span_of(names[i].name)))
            return names[i].types;
    return 0;
}

static state_status read_types(const site *at, uint8_t *out) {
    const bool is_list = value_kind(at->value) == TAG_ARRAY && state_length(at->value) > 0;
    *out = 0;
    for (size_t i = 0; i < (is_list ? state_length(at->value) : 1); i++) {
        const state_value name = is_list ? state_at(at->value, i) : at->value;
        if (type_named(name) == 0)
            return FAIL_AT(STATE_ERR_SYNTAX, at, NULL,
                           "has %s, not null, boolean, integer, number, string, array or object",
                           value_in_brief(name).bytes);
        *out |= (uint8_t)type_named(name);
    }
    return STATE_OK;
}

static int by_hash(const void *a, const void *b) {
    const uint64_t x = ((const choice *)a)->hash;
    const uint64_t y = ((const choice *)b)->hash;
    return (x > y) - (x < y);
}

static state_status read_choices(compiler *c, rule *r, state_value array) {
    TRY(RESERVE_LIST(c, &r->choices, state_length(array)));
    for (state_iter it = state_iterate(array); state_next(&it);)
        r->choices.items[r->choices.count++] = (choice){choice_hash(it.value), slot_of(it.value)};
    qsort(r->choices.items, r->choices.count, sizeof *r->choices.items, by_hash);
    return STATE_OK;
}

static state_status read_divisor(const site *at, divisor *out) {
    if (numeric_compare(at->value, state_int(0)) != IS_GREATER)
        return FAIL_AT(STATE_ERR_SYNTAX, at, NULL, "is %s, not above 0",
                       value_in_brief(at->value).bytes);
    if (!divisor_of(at->value, out))
        return FAIL_AT(STATE_ERR_LIMIT, at, NULL, "has more than %d significant digits",
                       DIVISOR_DIGITS);
    return STATE_OK;
}

/* An unknown format is an annotation, unless the dialect promises to check every one. */
static state_status read_format(const compiler *c, const site *at, const text_format **out) {
    const bool promised = (dialect_at(&c->source, at) & VOCABULARY_FORMAT_ASSERTION) != 0;
    if (promised || (c->flags & STATE_SCHEMA_FORMATS) != 0)
        *out = text_format_named(value_text(at->value));
    if (promised && *out == NULL)
        return FAIL_AT(STATE_ERR_SYNTAX, at, NULL, "is %s, a format that cannot be checked",
                       value_in_brief(at->value).bytes);
    return STATE_OK;
}

static hashed_key key_at(const state_iter *it) {
    return key_of((span){it->key, it->key_length});
}

static state_status read_keys(compiler *c, const site *at, key_list *out) {
    if (value_kind(at->value) != TAG_ARRAY)
        return FAIL_AT(STATE_ERR_SYNTAX, at, NULL, "is %s, not an array of strings",
                       value_in_brief(at->value).bytes);
    TRY(RESERVE_LIST(c, out, state_length(at->value)));
    for (state_iter it = state_iterate(at->value); state_next(&it);) {
        if (!value_is_string(it.value))
            return FAIL_AT(STATE_ERR_SYNTAX, at, NULL, "has %s, not a string",
                           value_in_brief(it.value).bytes);
        out->items[out->count++] = key_of(value_text(it.value));
    }
    return STATE_OK;
}

static state_status read_dependencies(compiler *c, rule *r, keyword k, const site *at) {
    for (state_iter it = state_iterate(at->value); state_next(&it);) {
        dependency *d = &r->dependencies.items[r->dependencies.count++];
        *d = (dependency){.key = key_at(&it), .keyword = k};
        site *each;
        TRY(source_child(&c->source, at, &it, &each));
        if (k == KEY_DEPENDENT_REQUIRED || value_kind(it.value) == TAG_ARRAY)
            TRY(read_keys(c, each, &d->required));
        else
            TRY(rule_for(c, each, &d->rule));
    }
    return STATE_OK;
}

static state_status read_properties(compiler *c, rule *r, const site *at) {
    size_t size = 2;
    while (size < 4 * state_length(at->value))
        size *= 2;
    TRY(RESERVE_LIST(c, &r->properties, state_length(at->value)));
    TRY(RESERVE_LIST(c, &r->property_table, size));
    while (r->property_table.count < size)
        r->property_table.items[r->property_table.count++] = NULL;

    for (state_iter it = state_iterate(at->value); state_next(&it);) {
        property *p = &r->properties.items[r->properties.count++];
        p->key = key_at(&it);
        TRY(rule_for_child(c, at, &it, &p->rule));
        size_t home = property_home(p->key.word);
        while (r->property_table.items[home & (size - 1)] != NULL)
            home++;
        r->property_table.items[home & (size - 1)] = p;
    }
    return STATE_OK;
}

static state_status read_pattern_properties(compiler *c, rule *r, const site *at) {
    TRY(RESERVE_LIST(c, &r->pattern_properties, state_length(at->value)));
    for (state_iter it = state_iterate(at->value); state_next(&it);) {
        pattern_property *p = &r->pattern_properties.items[r->pattern_properties.count++];
        TRY(read_regex(c, at, (span){it.key, it.key_length}, &p->regex));
        TRY(rule_for_child(c, at, &it, &p->rule));
    }
    return STATE_OK;
}

/* A definition of the main document is compiled even if nothing uses it, to find its mistakes. */
static state_status read_definitions(compiler *c, const site *at) {
    const site *top = at;
    while (top->parent != NULL)
        top = top->parent;
    const rule *unused;
    for (state_iter it = state_iterate(at->value); top->number == 0 && state_next(&it);)
        TRY(rule_for_child(c, at, &it, &unused));
    return STATE_OK;
}

/* Where a keyword that is a count goes, or NULL. */
static size_t *count_field(rule *r, keyword k) {
    size_t *const fields[KEYWORD_COUNT] = {
        [KEY_MIN_LENGTH] = &r->length.least,           [KEY_MAX_LENGTH] = &r->length.most,
        [KEY_MIN_ITEMS] = &r->item_count.least,        [KEY_MAX_ITEMS] = &r->item_count.most,
        [KEY_MIN_CONTAINS] = &r->contained.least,      [KEY_MAX_CONTAINS] = &r->contained.most,
        [KEY_MIN_PROPERTIES] = &r->member_count.least, [KEY_MAX_PROPERTIES] = &r->member_count.most,
    };
    return fields[k];
}

/* Where a keyword that is one subschema goes, or NULL. */
static const rule **rule_field(rule *r, keyword k) {
    const rule **const fields[KEYWORD_COUNT] = {
        [KEY_CONTAINS] = &r->contains,
        [KEY_UNEVALUATED_ITEMS] = &r->unevaluated_items,
        [KEY_ADDITIONAL_PROPERTIES] = &r->additional,
        [KEY_PROPERTY_NAMES] = &r->names,
        [KEY_UNEVALUATED_PROPERTIES] = &r->unevaluated_members,
        [KEY_NOT] = &r->negated,
        [KEY_IF] = &r->condition,
        [KEY_THEN] = &r->then,
        [KEY_ELSE] = &r->otherwise,
    };
    return fields[k];
}

/* `at` is the site of the keyword's value, which has its form. */
static state_status read_keyword(compiler *c, rule *r, keyword k, const site *at) {
    const state_value v = at->value;
    if (count_field(r, k) != NULL)
        *count_field(r, k) = (size_t)MIN(state_as_int(v), (int64_t)(SIZE_MAX / 2));
    if (rule_field(r, k) != NULL)
        return rule_for(c, at, rule_field(r, k));
    if (k >= KEY_MINIMUM && k <= KEY_EXCLUSIVE_MAXIMUM)
        r->bounds[k - KEY_MINIMUM] = v;
    switch (k) {
    case KEY_TYPE:
        return read_types(at, &r->types);
    case KEY_CONST:
        r->constant = slot_of(v);
        return STATE_OK;
    case KEY_ENUM:
        return read_choices(c, r, v);
    case KEY_MULTIPLE_OF:
        return read_divisor(at, &r->multiple_of);
    case KEY_PATTERN:
        return read_regex(c, at, value_text(v), &r->pattern);
    case KEY_FORMAT:
        return read_format(c, at, &r->format);
    case KEY_PREFIX_ITEMS:
    case KEY_ITEMS:
        return value_kind(v) == TAG_ARRAY ? read_rules(c, at, &r->prefix)
                                          : rule_for(c, at, &r->items);
    case KEY_ADDITIONAL_ITEMS:
        return value_kind(state_field(r->site->value, "items")) == TAG_ARRAY
                   ? rule_for(c, at, &r->items)
                   : STATE_OK;
    case KEY_REQUIRED:
        return read_keys(c, at, &r->required);
    case KEY_DEPENDENT_REQUIRED:
    case KEY_DEPENDENT_SCHEMAS:
    case KEY_DEPENDENCIES:
        return read_dependencies(c, r, k, at);
    case KEY_PROPERTIES:
        return read_properties(c, r, at);
    case KEY_PATTERN_PROPERTIES:
        return read_pattern_properties(c, r, at);
    case KEY_REF:
    case KEY_DYNAMIC_REF:
        return read_reference(c, r, k);
    case KEY_ALL_OF:
        return append_rules(c, at, &r->all_of);
    case KEY_ANY_OF:
        return read_rules(c, at, &r->any_of);
    case KEY_ONE_OF:
        return read_rules(c, at, &r->one_of);
    case KEY_DEFS:
    case KEY_DEFINITIONS:
        return read_definitions(c, at);
    case KEY_DEFAULT:
        r->fallback = v;
        return STATE_OK;
    default:
        return STATE_OK;
    }
}

static bool checks_something(const rule *r, keyword k, state_value v) {
    if (k == KEY_FORMAT)
        return r->format != NULL;
    return k == KEY_UNIQUE_ITEMS ? state_as_bool(v) : k <= KEY_IF;
}

static size_t length_of_keyword(const rule *r, keyword k) {
    const state_value v = state_field(r->site->value, keyword_name(k));
    return value_is_node(v) ? state_length(v) : !value_is_missing(v);
}

static state_status fill_rule(compiler *c, rule *r) {
    const state_value schema = r->site->value;
    if (value_kind(schema) == TAG_BOOL) {
        r->keywords = state_as_bool(schema) ? 0 : ONLY(KEY_FALSE);
        r->types = state_as_bool(schema) ? TYPE_ANY : 0;
        return STATE_OK;
    }

    /* Each of these two lists is fed by three keywords. */
    size_t rules = 0;
    size_t dependencies = 0;
    for (keyword k = KEY_REF; k <= KEY_ALL_OF; k++)
        rules += length_of_keyword(r, k);
    for (keyword k = KEY_DEPENDENT_REQUIRED; k <= KEY_DEPENDENCIES; k++)
        dependencies += length_of_keyword(r, k);
    TRY(RESERVE_LIST(c, &r->all_of, rules));
    TRY(RESERVE_LIST(c, &r->dependencies, dependencies));

    const unsigned dialect = dialect_at(&c->source, r->site);
    const keyword_set counting = is_lone_reference(r->site, dialect)
                                     ? ONLY(KEY_REF) | ONLY(KEY_DEFAULT) | ONLY(KEY_DEFINITIONS)
                                     : ONLY(KEYWORD_COUNT) - 1;
    for (state_iter it = state_iterate(schema); state_next(&it);) {
        const keyword k = keyword_named((span){it.key, it.key_length}, dialect);
        if (k > KEY_DEFAULT || (counting & ONLY(k)) == 0)
            continue;
        site *at;
        TRY(source_child(&c->source, r->site, &it, &at));
        TRY(read_keyword(c, r, k, at));
        if (checks_something(r, k, it.value))
            r->keywords |= ONLY(k);
    }
    return STATE_OK;
}

static state_status compile_all(compiler *c) {
    site *top;
    TRY(source_open(&c->source, c->schema->text, &top));
    if (!VECTOR_PUSH(&c->scopes, (dynamic_scope){0}))
        return STATE_ERR_NOMEM;
    TRY(rule_for(c, top, &c->schema->root));
    for (size_t i = 0; i < c->rules.count; i++) {
        c->scope = c->rule_scopes.items[i];
        TRY(fill_rule(c, c->rules.items[i]));
    }
    return rules_finish(c->rules.items, c->rules.count);
}

state_status schema_compile(state_schema *schema, unsigned flags) {
    compiler c = {
        .schema = schema,
        .flags = flags,
        .source = {.memory = &schema->memory,
                   .documents = schema->documents,
                   .dialect = (flags & STATE_SCHEMA_DRAFT_7) != 0 ? DIALECT_7 : DIALECT_2020}};
    const state_status status = compile_all(&c);
    source_close(&c.source);
    VECTOR_FREE(&c.rules);
    VECTOR_FREE(&c.rule_scopes);
    VECTOR_FREE(&c.scopes);
    directory_free(&c.rule_numbers);
    directory_free(&c.scope_numbers);
    directory_free(&c.regex_numbers);
    return status;
}
