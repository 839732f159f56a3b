/*
 * A random schema would refuse nearly everything. So a subschema is made for a sample of values: it
 * tries random keywords, whose own subschemas are made for parts of the sample, and keeps those
 * that the oracle finds the whole sample to pass.
 */
#include "invent.h"

#include "oracle.h"
#include "support/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define ANY(array) ((array)[below(COUNT(array))])

enum { SAMPLE_MAX = 4096, MEMBERS_MAX = 32 };

static uint64_t *generator;
static state_value *inventions;
static size_t invention_count, invention_room;

static size_t below(size_t bound) {
    return random_below(generator, bound);
}

static state_value frozen(state_value literal) {
    if (invention_count == invention_room) {
        invention_room = 2 * invention_room + 1024;
        state_value *larger = realloc(inventions, invention_room * sizeof *inventions);
        assert_non_null(larger);
        inventions = larger;
    }
    assert_ok(state_freeze(literal, &inventions[invention_count]));
    return inventions[invention_count++];
}

void forget_inventions(void) {
    while (invention_count > 0)
        state_release(inventions[--invention_count]);
}

/* Values */

static const char *const keys[] = {"a", "b", "c", "kind", "a rather long key"};
static const char *const patterns[] = {"^a", "b", "^[a-k]", "[0-9]$", "^(/|a|k)", "^[^z]*$"};

static state_value some_scalar(void) {
    static const char *const texts[] = {
        "", "a", "ab", "/b", "\xc3\xa9\xc3\xa9", "zz9", "a string too long for a slot"};
    const size_t kind = below(10);
    if (kind < 4)
        return state_int((int64_t)below(6) - 1);
    if (kind < 5)
        return state_double((double)below(8) / 2);
    if (kind < 8)
        return state_string(ANY(texts));
    return kind < 9 ? state_bool(below(2) == 0) : state_null();
}

static state_value some_value(unsigned depth) {
    state_member members[4];
    state_value items[4];
    const size_t count = below(5);
    if (depth == 0 || below(3) == 0)
        return some_scalar();
    for (size_t i = 0; i < count; i++) {
        items[i] = some_value(depth - 1);
        members[i] = (state_member){ANY(keys), items[i]};
    }
    return frozen(below(2) == 0 ? state_array(items, count) : state_object(members, count));
}

/* Numbers, or records, that are much alike. A few odd ones lead or hide among them. */
static state_value large_container(void) {
    static state_member members[700];
    static state_value items[700];
    static char names[700][8];
    const size_t count = below(4) == 0 ? 300 + below(400) : 17 + below(80);
    const size_t style = below(4);
    for (size_t i = 0; i < count; i++) {
        items[i] = state_int((int64_t)(style == 0 ? i : below(4)));
        if (style >= 2)
            items[i] = frozen(STATE_OBJECT({"a", items[i]}, {"kind", state_string(ANY(keys))},
                                           {"b", STATE_ARRAY(state_int((int64_t)i))}));
        if (style % 2 == 1 && below(i < 2 ? 2 : count) == 0)
            items[i] = some_value(1);
        snprintf(names[i], sizeof names[i], "k%u", (unsigned short)i);
        members[i] = (state_member){names[i], items[i]};
    }
    return frozen(below(3) > 0 ? state_array(items, count) : state_object(members, count));
}

state_value invent_state(uint64_t *seed) {
    generator = seed;
    if (below(4) == 0)
        return large_container();
    return frozen(STATE_OBJECT({"kind", some_scalar()}, {"a", some_value(3)},
                               {"b", below(2) == 0 ? large_container() : some_value(2)}));
}

/* Edits */

static bool is_container(state_value v) {
    return state_type_of(v) == STATE_TYPE_ARRAY || state_type_of(v) == STATE_TYPE_OBJECT;
}

static size_t some_index(size_t count) {
    const size_t ends[] = {0, count > 1, count - 1};
    return below(3) == 0 ? ANY(ends) : below(count);
}

/* Spells the path of a random item or member, and gives its value. */
static state_value some_entry(state_value container, char path[32]) {
    state_iter it = state_iterate(container);
    for (size_t index = some_index(state_length(container)); state_next(&it) && it.index < index;)
        continue;
    if (it.key != NULL)
        snprintf(path, 32, "/%s", it.key);
    else
        snprintf(path, 32, "/%zu", it.index);
    return it.value;
}

static state_status edit_array(state_draft d, state_value array, state_value v) {
    const size_t count = state_length(array);
    state_value run[40];
    char from[32], to[32];
    (void)some_entry(array, from);
    (void)some_entry(array, to);
    switch (below(8)) {
    case 0:
        return state_draft_reverse(d, "");
    case 1:
    case 2:
        return state_draft_move(d, from, to);
    case 3: {
        const size_t start = some_index(count);
        const size_t inserted = below(2) * below(COUNT(run));
        for (size_t i = 0; i < inserted; i++)
            run[i] = state_at(array, i % count);
        return state_draft_splice(d, "", start, below(count - start) / 3,
                                  state_array(run, inserted));
    }
    default:
        return state_draft_insert(d, "", some_index(count + 1), v);
    }
}

static state_status edit_below(state_draft d) {
    const state_value here = frozen(state_draft_get(d, ""));
    char path[32], other[32];
    const bool is_array = state_type_of(here) == STATE_TYPE_ARRAY;
    snprintf(other, sizeof other, "/%s", is_array ? "-" : ANY(keys));
    if (state_length(here) == 0)
        return state_draft_set(d, other, some_value(1));
    if (is_container(some_entry(here, path)) && below(state_length(here) > 16 ? 2 : 5) > 0)
        return edit_below(state_draft_at(d, path));

    char spare[32];
    const state_value v =
        frozen(below(2) == 0 ? some_entry(here, spare) : some_value(below(2) == 0));
    const size_t choice = below(5);
    if (choice < 2)
        return state_draft_set(d, path, v);
    if (choice < 3)
        return state_draft_remove(d, path);
    return is_array ? edit_array(d, here, v) : state_draft_set(d, other, v);
}

state_status invent_edits(state_draft root, void *seed) {
    generator = seed;
    for (size_t count = below(4) == 0 ? 2 + below(3) : 1; count > 0; count--)
        assert_ok(edit_below(root));
    return STATE_OK;
}

/* Schemas */

typedef struct {
    state_value *values;
    size_t count;
} sample;

typedef struct {
    state_member members[MEMBERS_MAX];
    size_t count;
} keyword_list;

static bool is_draft_7;
static state_member definitions[512];
static char definition_names[COUNT(definitions)][8];
static size_t definition_count;
static state_value all_definitions;

static state_value schema_for(sample s, unsigned depth);

static sample sample_new(void) {
    const sample s = {malloc(SAMPLE_MAX * sizeof *s.values), 0};
    assert_non_null(s.values);
    return s;
}

static void sample_add(sample *s, state_value v) {
    if (s->count < SAMPLE_MAX && state_type_of(v) != STATE_TYPE_MISSING)
        s->values[s->count++] = v;
}

/* A schema for a sample that is then of no more use. */
static state_value schema_for_last(sample s, unsigned depth) {
    const state_value schema = schema_for(s, depth - 1);
    free(s.values);
    return schema;
}

/* For the items from `first` to before `end`, or for the members, or with `key` for that one. */
static state_value schema_for_parts(sample s, state_type type, const char *key, size_t first,
                                    size_t end, unsigned depth) {
    sample parts = sample_new();
    for (size_t i = 0; i < s.count; i++)
        for (state_iter it = state_iterate(s.values[i]);
             state_type_of(s.values[i]) == type && state_next(&it);)
            if (key != NULL ? strcmp(key, it.key) == 0 : it.index >= first && it.index < end)
                sample_add(&parts, it.value);
    return schema_for_last(parts, depth);
}

static state_value schema_for_those(sample s, state_value test, bool wanted, unsigned depth) {
    sample those = sample_new();
    for (size_t i = 0; i < s.count; i++)
        if (oracle_accepts(all_definitions, test, s.values[i]) == wanted)
            sample_add(&those, s.values[i]);
    return schema_for_last(those, depth);
}

/* For one of the sample, or for some other value. */
static state_value schema_for_one(sample s, unsigned depth) {
    state_value one =
        s.count > 0 && below(3) > 0 ? s.values[below(s.count)] : frozen(some_value(1));
    return schema_for((sample){&one, 1}, depth - 1);
}

static void add(keyword_list *k, const char *name, state_value v) {
    k->members[k->count++] = (state_member){name, frozen(v)};
}

static state_value define(state_value schema) {
    char reference[64];
    char *name = definition_names[definition_count];
    snprintf(name, sizeof definition_names[0], "d%u", (unsigned short)definition_count);
    definitions[definition_count++] = (state_member){name, frozen(schema)};
    all_definitions = frozen(state_object(definitions, definition_count));
    snprintf(reference, sizeof reference, "urn:root#/%s/%s", is_draft_7 ? "definitions" : "$defs",
             name);
    return frozen(state_string(reference));
}

static state_value near(size_t count) {
    return state_int((int64_t)(count + below(5) - (count < 2 ? count : 2)));
}

static void add_scalar_keyword(keyword_list *k, state_value example) {
    static const char *const bounds[] = {"minimum", "maximum", "exclusiveMinimum",
                                         "exclusiveMaximum"};
    const bool is_string = state_type_of(example) == STATE_TYPE_STRING;
    const size_t choice = below(8);
    if (choice == 0)
        add(k, "const", example);
    else if (choice == 1)
        add(k, "enum",
            STATE_ARRAY(example, some_value(1), state_int(0), state_int(1), state_int(2),
                        state_int(3)));
    else if (choice == 2)
        add(k, is_string ? "format" : "multipleOf",
            is_string ? state_string("json-pointer") : state_int(1 + (int64_t)below(2)));
    else if (!is_string)
        add(k, ANY(bounds), state_double((double)below(14) / 2 - 2));
    else if (choice < 5)
        add(k, "pattern", state_string(ANY(patterns)));
    else
        add(k, below(2) == 0 ? "minLength" : "maxLength", near(state_length(example)));
}

static void add_contains(keyword_list *k, state_value example, unsigned depth) {
    state_value item = state_at(example, below(state_length(example) + 1));
    const sample one = {&item, state_type_of(item) != STATE_TYPE_MISSING};
    const state_value wanted = schema_for(one, depth - 1);
    size_t count = 0;
    for (state_iter it = state_iterate(example); state_next(&it);)
        count += oracle_accepts(all_definitions, wanted, it.value);
    add(k, "contains", wanted);
    if (!is_draft_7 && below(2) == 0)
        add(k, "minContains", near(count));
    if (!is_draft_7 && below(2) == 0)
        add(k, "maxContains", near(count));
}

/* A generic list, and an extension of it that says what its items are. */
static void add_dynamic_list(keyword_list *k, state_value each) {
    char id[32];
    const state_value anchor = state_string("each");
    snprintf(id, sizeof id, "urn:list:%zu", definition_count);
    const state_value list = define(STATE_OBJECT(
        {"$id", state_string(id)}, {"items", STATE_OBJECT({"$dynamicRef", state_string("#each")})},
        {"$defs", STATE_OBJECT({"each", STATE_OBJECT({"$dynamicAnchor", anchor})})}));
    snprintf(id, sizeof id, "urn:list:%zu", definition_count);
    const state_value element =
        STATE_OBJECT({"$dynamicAnchor", anchor}, {"allOf", STATE_ARRAY(each)});
    add(k, "$ref",
        define(STATE_OBJECT({"$id", state_string(id)}, {"$ref", list},
                            {"$defs", STATE_OBJECT({"each", element})})));
}

static void add_array_keyword(keyword_list *k, sample s, state_value example, unsigned depth) {
    const state_type type = STATE_TYPE_ARRAY;
    const size_t choice = below(9);
    if (choice == 0) {
        add(k, below(2) == 0 ? "minItems" : "maxItems", near(state_length(example)));
    } else if (choice == 1) {
        add(k, "uniqueItems", state_bool(true));
    } else if (choice < 4) {
        add_contains(k, example, depth);
    } else if (choice < 6) {
        const char *rest = below(2) == 0 ? "items" : "unevaluatedItems";
        add(k, is_draft_7 ? "items" : "prefixItems",
            STATE_ARRAY(schema_for_parts(s, type, NULL, 0, 1, depth),
                        schema_for_parts(s, type, NULL, 1, 2, depth)));
        if (below(3) > 0)
            add(k, is_draft_7 ? "additionalItems" : rest,
                schema_for_parts(s, type, NULL, 2, SIZE_MAX, depth));
    } else if (choice == 6 && !is_draft_7 && depth == 3) {
        add_dynamic_list(k, schema_for_parts(s, type, NULL, 0, SIZE_MAX, depth));
    } else {
        add(k, "items", schema_for_parts(s, type, NULL, 0, SIZE_MAX, depth));
    }
}

static void add_object_keyword(keyword_list *k, sample s, state_value example, unsigned depth) {
    const state_type type = STATE_TYPE_OBJECT;
    const char *key = ANY(keys);
    const size_t choice = below(11);
    if (choice == 0) {
        add(k, below(2) == 0 ? "minProperties" : "maxProperties", near(state_length(example)));
    } else if (choice == 1) {
        add(k, "required", STATE_ARRAY(state_string(key)));
    } else if (choice == 2) {
        add(k, is_draft_7 ? "dependencies" : "dependentRequired",
            STATE_OBJECT({key, STATE_ARRAY(state_string(ANY(keys)))}));
    } else if (choice == 3) {
        const state_value test = frozen(STATE_OBJECT({"required", STATE_ARRAY(state_string(key))}));
        add(k, is_draft_7 ? "dependencies" : "dependentSchemas",
            STATE_OBJECT({key, schema_for_those(s, test, true, depth)}));
    } else if (choice == 4) {
        add(k, "propertyNames", STATE_OBJECT({"maxLength", state_int(3 + (int64_t)below(3))}));
    } else if (choice == 5) {
        add(k, "patternProperties",
            STATE_OBJECT({ANY(patterns), schema_for_parts(s, type, NULL, 0, SIZE_MAX, depth)}));
    } else if (choice == 6) {
        add(k, "additionalProperties",
            below(3) == 0 ? state_bool(false)
                          : schema_for_parts(s, type, NULL, 0, SIZE_MAX, depth));
    } else {
        keyword_list named = {0};
        for (size_t i = 0; i < COUNT(keys); i++)
            if (below(4) > 0)
                add(&named, keys[i], schema_for_parts(s, type, keys[i], 0, 0, depth));
        add(k, "properties", state_object(named.members, named.count));
    }
}

static void add_in_place_keyword(keyword_list *k, sample s, unsigned depth) {
    const size_t choice = below(7);
    if (choice == 0) {
        add(k, "allOf", STATE_ARRAY(schema_for(s, depth - 1), schema_for(s, depth - 1)));
    } else if (choice == 1) {
        const state_value reference = define(schema_for(s, depth - 1));
        add(k, is_draft_7 ? "allOf" : "$ref",
            is_draft_7 ? STATE_ARRAY(STATE_OBJECT({"$ref", reference})) : reference);
    } else if (choice == 2) {
        add(k, "not", schema_for_one((sample){0}, depth));
    } else if (choice < 5) {
        const state_value first = schema_for_one(s, depth);
        add(k, choice == 3 ? "anyOf" : "oneOf",
            STATE_ARRAY(first, schema_for_those(s, first, false, depth)));
    } else {
        const state_value test = schema_for_one(s, depth);
        add(k, "if", test);
        add(k, "then", schema_for_those(s, test, true, depth));
        add(k, "else", schema_for_those(s, test, false, depth));
    }
}

static void add_keyword(keyword_list *k, sample s, unsigned depth) {
    const state_value example = s.count > 0 ? s.values[below(s.count)] : frozen(some_value(1));
    const state_type type = state_type_of(example);
    const state_value name = state_string(state_type_name(type));
    const size_t choice = below(10);
    if (choice == 0)
        add(k, "type", below(2) == 0 ? name : STATE_ARRAY(state_string("integer"), name));
    else if (choice == 1 && type == STATE_TYPE_NUMBER)
        add(k, "type", state_string("integer"));
    else if (choice < 4 && depth > 0 && definition_count < COUNT(definitions) - 64)
        add_in_place_keyword(k, s, depth);
    else if (type == STATE_TYPE_ARRAY && depth > 0)
        add_array_keyword(k, s, example, depth);
    else if (type == STATE_TYPE_OBJECT && depth > 0)
        add_object_keyword(k, s, example, depth);
    else
        add_scalar_keyword(k, example);
}

/* Takes back the keywords from `kept` on, unless the sample passes. */
static void keep_if_passed(keyword_list *k, size_t kept, sample s) {
    const state_value schema = frozen(state_object(k->members, k->count));
    for (size_t i = 0; i < s.count && k->count > kept; i++)
        if (!oracle_accepts(all_definitions, schema, s.values[i]))
            k->count = kept;
}

static state_value schema_for(sample s, unsigned depth) {
    keyword_list k = {0};
    if (s.count == 0 && below(4) == 0)
        return state_bool(false);
    for (size_t tries = 2 + below(3); tries > 0; tries--) {
        const size_t kept = k.count;
        add_keyword(&k, s, depth);
        keep_if_passed(&k, kept, s);
    }
    if (!is_draft_7 && s.count > 0 && is_container(s.values[0]) && below(2) == 0) {
        const size_t kept = k.count;
        const state_type type = state_type_of(s.values[0]);
        add(&k, type == STATE_TYPE_ARRAY ? "unevaluatedItems" : "unevaluatedProperties",
            depth == 0 || below(2) == 0
                ? state_bool(false)
                : schema_for_parts(s, type, NULL, below(3), SIZE_MAX, depth));
        keep_if_passed(&k, kept, s);
    }
    return frozen(state_object(k.members, k.count));
}

state_value invent_schema(uint64_t *seed, state_value state, bool draft_7) {
    generator = seed;
    is_draft_7 = draft_7;
    definition_count = 0;
    all_definitions = frozen(state_object(NULL, 0));
    const state_value schema = schema_for((sample){&state, 1}, 4);
    const char *draft = draft_7 ? "http://json-schema.org/draft-07/schema#"
                                : "https://json-schema.org/draft/2020-12/schema";
    return frozen(STATE_OBJECT({"$schema", state_string(draft)}, {"$id", state_string("urn:root")},
                               {"allOf", STATE_ARRAY(schema)},
                               {draft_7 ? "definitions" : "$defs", all_definitions}));
}
