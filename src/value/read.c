/* Reading frozen values and literals alike. Numbers are in number.c. */
#include "base/error.h"
#include "value/array.h"
#include "value/object.h"
#include "value/time.h"
#include "value/value.h"

state_type state_type_of(state_value v) {
    static const uint8_t types[] = {
        [TAG_NULL] = STATE_TYPE_NULL,
        [TAG_BOOL] = STATE_TYPE_BOOL,
        [TAG_INT] = STATE_TYPE_NUMBER,
        [TAG_DOUBLE] = STATE_TYPE_NUMBER,
        [TAG_DIGITS] = STATE_TYPE_NUMBER,
        [TAG_SHORT] = STATE_TYPE_STRING,
        [TAG_STRING] = STATE_TYPE_STRING,
        [KIND_STRING_LITERAL] = STATE_TYPE_STRING,
        [KIND_TIME_LITERAL] = STATE_TYPE_STRING,
        [TAG_LINK] = STATE_TYPE_LINK,
        [KIND_LINK_LITERAL] = STATE_TYPE_LINK,
        [TAG_FUNCTION] = STATE_TYPE_FUNCTION,
        [TAG_HOST] = STATE_TYPE_HOST,
        [TAG_ARRAY] = STATE_TYPE_ARRAY,
        [KIND_ARRAY_LITERAL] = STATE_TYPE_ARRAY,
        [TAG_OBJECT] = STATE_TYPE_OBJECT,
        [KIND_OBJECT_LITERAL] = STATE_TYPE_OBJECT,
    };
    return value_kind(v) < COUNT_OF(types) ? (state_type)types[value_kind(v)] : STATE_TYPE_MISSING;
}

const char *state_type_name(state_type type) {
    static const char *const names[] = {"missing", "null",   "boolean", "number",   "string",
                                        "array",   "object", "link",    "function", "host"};
    return (size_t)type < COUNT_OF(names) ? names[type] : "unknown";
}

static const char *type_noun(state_type type) {
    static const char *const nouns[] = {"nothing",    "null",         "a boolean", "a number",
                                        "a string",   "an array",     "an object", "a link",
                                        "a function", "a host object"};
    return nouns[type];
}

const char *value_noun(state_value v) {
    return type_noun(state_type_of(v));
}

state_status value_expect(state_value v, state_type type) {
    if (state_type_of(v) == type)
        return STATE_OK;
    if (value_is_missing(v))
        return FAIL(STATE_ERR_NOT_FOUND, "expected %s, but the value is missing", type_noun(type));
    return FAIL(STATE_ERR_TYPE, "expected %s, but the value is %s", type_noun(type), value_noun(v));
}

state_value state_at(state_value array, size_t index) {
    if (LIKELY(value_kind(array) == TAG_ARRAY))
        return value_of(array_find(value_node(value_checked(array)), index, NULL));
    if (value_kind(array) == KIND_ARRAY_LITERAL && index < literal_count(array))
        return value_borrow(literal_items(array)[index]);
    return value_missing();
}

NOINLINE static state_value literal_member(state_value object, span key) {
    for (size_t i = literal_count(object); i-- > 0;) {
        const state_member *member = &literal_members(object)[i];
        if (member->key != NULL && span_equal(span_of(member->key), key))
            return value_borrow(member->value);
    }
    return value_missing();
}

static ALWAYS_INLINE state_value member_of(state_value object, const hashed_key *key) {
    if (LIKELY(value_kind(object) == TAG_OBJECT))
        return value_of(object_find(value_node(value_checked(object)), key, NULL));
    return value_kind(object) == KIND_OBJECT_LITERAL ? literal_member(object, key->text)
                                                     : value_missing();
}

state_value value_member(state_value object, const hashed_key *key) {
    return member_of(object, key);
}

NOINLINE static state_value any_field(state_value object, const char *key) {
    if (key == NULL)
        return value_missing();
    const hashed_key hashed = key_of_string(key);
    return member_of(object, &hashed);
}

/* Comparators and filters call this for every item. A short key in a small object needs no call. */
state_value state_field(state_value object, const char *key) {
    hashed_key hashed;
    const node *n = value_node(object);
    if (UNLIKELY(value_kind(object) != TAG_OBJECT) || UNLIKELY(key == NULL) ||
        UNLIKELY(PROGRAM_HAS_ASAN) || UNLIKELY(n->kind != NODE_MEMBERS) ||
        UNLIKELY(!is_short_key(key, &hashed)))
        return any_field(object, key);
    const uint64_t *word = n->shape->words;
    for (const slot *s = n->slots, *end = s + n->count; s < end; s++)
        if (*word++ == hashed.word)
            return value_of(s);
    return value_missing();
}

state_value state_field_n(state_value object, const char *key, size_t length) {
    if (key == NULL && length > 0)
        return value_missing();
    const hashed_key hashed = key_of((span){key, length});
    return value_member(object, &hashed);
}

size_t state_find(state_value array, const char *key, state_value wanted) {
    if (state_type_of(array) != STATE_TYPE_ARRAY || value_is_missing(wanted))
        return SIZE_MAX;
    const hashed_key hashed = key_of_string(key != NULL ? key : "");
    for (state_iter it = state_iterate(array); state_next(&it);)
        if (state_equal(key != NULL ? value_member(it.value, &hashed) : it.value, wanted))
            return it.index;
    return SIZE_MAX;
}

size_t state_length(state_value v) {
    char text[TIME_SIZE];
    if (value_is_node(v))
        return node_length(value_node(value_checked(v)));
    if (value_kind(v) == KIND_TIME_LITERAL)
        return time_format((int64_t)v.opaque[0], text).length;
    if (value_kind(v) >= KIND_ARRAY_LITERAL)
        return literal_count(v);
    return value_is_string(v) ? value_text(v).length : 0;
}

bool state_as_bool(state_value v) {
    return value_kind(v) == TAG_BOOL && v.opaque[0] != 0;
}

const char *state_as_string(state_value v) {
    return value_is_string(v) ? value_text(v).bytes : NULL;
}

const char *state_as_link(state_value v) {
    return state_type_of(v) == STATE_TYPE_LINK ? value_text(v).bytes : NULL;
}

state_status state_to_bool(state_value v, bool *out) {
    REQUIRE(out);
    TRY(value_expect(v, STATE_TYPE_BOOL));
    *out = state_as_bool(v);
    return STATE_OK;
}

state_status state_to_string(state_value v, const char **out, size_t *length) {
    REQUIRE(out);
    TRY(value_expect(v, STATE_TYPE_STRING));
    if (!value_is_string(v))
        return FAIL(STATE_ERR_TYPE, "a time has no text until it is frozen");
    const span text = value_text(v);
    if (length != NULL)
        *length = text.length;
    else if (memchr(text.bytes, '\0', text.length) != NULL)
        return FAIL(STATE_ERR_TYPE, "the string %s holds NUL, so it needs a length",
                    quote(text).bytes);
    *out = text.bytes;
    return STATE_OK;
}

/* What state_iter keeps in `opaque`. */
enum { ITER_PAYLOAD, ITER_KIND, ITER_COUNT, ITER_POSITION, ITER_LEAF, ITER_SLOT };

state_iter state_iterate(state_value container) {
    return (state_iter){
        .opaque = {[ITER_PAYLOAD] = container.opaque[0], [ITER_KIND] = container.opaque[1]}};
}

static bool next_of_node(state_iter *it, const node *container) {
    const node *leaf = value_node(value_make(TAG_CHUNK, it->opaque[ITER_LEAF], 0));
    while (leaf == NULL || it->opaque[ITER_SLOT] == leaf->count) {
        if ((leaf = next_leaf(container, &it->opaque[ITER_POSITION])) == NULL)
            return false;
        it->opaque[ITER_LEAF] = (uintptr_t)leaf;
        it->opaque[ITER_SLOT] = 0;
    }
    const unsigned i = (unsigned)it->opaque[ITER_SLOT]++;
    it->value = value_of(&leaf->slots[i]);
    if (leaf->kind == NODE_MEMBERS) {
        const span key = shape_key(leaf->shape, i).text;
        it->key = key.bytes;
        it->key_length = key.length;
    }
    return true;
}

static bool next_of_literal(state_iter *it, state_value container) {
    const size_t i = (size_t)it->opaque[ITER_COUNT];
    if (value_kind(container) < KIND_ARRAY_LITERAL || i == literal_count(container))
        return false;
    if (value_kind(container) == KIND_ARRAY_LITERAL) {
        it->value = value_borrow(literal_items(container)[i]);
    } else {
        const state_member *member = &literal_members(container)[i];
        it->value = value_borrow(member->value);
        it->key = member->key != NULL ? member->key : "";
        it->key_length = strlen(it->key);
    }
    return true;
}

bool state_next(state_iter *it) {
    if (it == NULL)
        return false;
    const state_value container = {{it->opaque[ITER_PAYLOAD], it->opaque[ITER_KIND]}};
    if (value_is_node(container) ? !next_of_node(it, value_node(value_checked(container)))
                                 : !next_of_literal(it, container))
        return false;
    it->index = (size_t)it->opaque[ITER_COUNT]++;
    return true;
}
