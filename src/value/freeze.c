/* Copying literals into nodes, and checking them on the way. */
#include "base/buffer.h"
#include "base/error.h"
#include "base/utf8.h"
#include "value/build.h"
#include "value/memo.h"
#include "value/time.h"
#include "value/value.h"

enum { PLACE_SIZE = 160 };

typedef struct {
    shape_cache *cache;
    unsigned room;       /* levels of nesting that are left */
    repetition literals; /* a literal may hold another in many places, and each gets a copy */

    /* After a failure, the path to it within the literal, put together from the back. */
    char place[PLACE_SIZE];
    size_t place_start;
    bool place_cut;
} freezer;

COLD static state_status too_deep(void) {
    return FAIL(STATE_ERR_LIMIT, "containers would nest more than %d levels deep", STATE_MAX_DEPTH);
}

COLD static state_status not_utf8(const char *what, span text) {
    const size_t at = utf8_valid_length(text);
    return FAIL(STATE_ERR_ARGUMENT, "the %s %s is not UTF-8: byte 0x%02x at offset %zu", what,
                quote(text).bytes, (unsigned char)text.bytes[at], at);
}

state_status check_storable(const char *what, span text) {
    if (LIKELY(is_storable(text)))
        return STATE_OK;
    if (text.length > TEXT_MAX)
        return FAIL(STATE_ERR_LIMIT, "a %s of %zu bytes is longer than 2 GiB", what, text.length);
    return not_utf8(what, text);
}

size_t find_bad_escape(span path, char last_digit) {
    for (size_t i = 0; i < path.length; i++)
        if (path.bytes[i] == '~' &&
            (i + 1 == path.length || path.bytes[i + 1] < '0' || path.bytes[i + 1] > last_digit))
            return i;
    return SIZE_MAX;
}

NOINLINE static state_status freeze_link(span path, slot *out) {
    TRY(check_storable("link", path));
    if (find_bad_escape(path, '1') != SIZE_MAX)
        return FAIL(STATE_ERR_PATH, "the link %s has a ~ that is not ~0 or ~1", quote(path).bytes);
    return blob_new(TAG_LINK, path, out);
}

NOINLINE static state_status freeze_time(state_value v, slot *out) {
    char text[TIME_SIZE];
    return string_new(time_format((int64_t)v.opaque[0], text), out);
}

/* A node's height may be more than the truth, since edits only ever raise it. */
static bool fits_within(memo *m, const node *container, unsigned room) {
    if (container->height <= room || room == 0)
        return container->height <= room;
    const memo_key key = {.a = (uintptr_t)container, .b = room};
    if (memo_find(m, key) != NULL)
        return true;
    const uint64_t start = m->steps;
    m->steps += node_length(container);
    const node *leaf;
    for (uint64_t position = 0; (leaf = next_leaf(container, &position)) != NULL;)
        for (unsigned i = 0; i < leaf->count; i++)
            if (slot_is_node(leaf->slots[i]) && !fits_within(m, leaf->slots[i].as.node, room - 1))
                return false;
    memo_offer(m, key, start, true);
    return true;
}

NOINLINE static bool fits_in_truth(const node *container, unsigned room) {
    memo m = {0};
    const bool fits = fits_within(&m, container, room);
    memo_free(&m);
    return fits;
}

/* Anything but a literal container. */
static state_status freeze_simple(state_value v, unsigned room, slot *out) {
    v = value_checked(v);
    switch (value_kind(v)) {
    case TAG_MISSING:
        return FAIL(STATE_ERR_ARGUMENT, "the missing value cannot be stored");
    case KIND_STRING_LITERAL:
        TRY(check_storable("string", value_text(v)));
        return string_new(value_text(v), out);
    case KIND_LINK_LITERAL:
        return freeze_link(value_text(v), out);
    case KIND_TIME_LITERAL:
        return freeze_time(v, out);
    case TAG_STRING:
        if (value_text(v).length <= SHORT_MAX)
            return string_new(value_text(v), out);
        break;
    case TAG_ARRAY:
    case TAG_OBJECT:
        if (value_node(v)->height > room && !fits_in_truth(value_node(v), room))
            return too_deep();
        break;
    default:
        break;
    }
    *out = slot_retain(slot_of(v));
    return STATE_OK;
}

static void prepend(freezer *f, char c) {
    if (f->place_start > 0)
        f->place[--f->place_start] = c;
    else
        f->place_cut = true;
}

/* Adds the step into element `i` of a literal to the front of the failure's place. */
COLD static void note_place(freezer *f, state_value container, size_t i) {
    char digits[DECIMAL_SIZE];
    const char *key =
        value_kind(container) == KIND_OBJECT_LITERAL ? literal_members(container)[i].key : NULL;
    const span step = key != NULL ? span_of(key) : decimal(i, digits);
    for (size_t k = step.length; k-- > 0 && !f->place_cut;) {
        const char c = step.bytes[k];
        if (c == '~' || c == '/') {
            prepend(f, c == '~' ? '0' : '1');
            prepend(f, '~');
        } else {
            prepend(f, c);
        }
    }
    prepend(f, '/');
}

static state_status hash_keys(state_value literal, hashed_key *keys) {
    for (size_t i = 0; i < literal_count(literal); i++) {
        const char *key = literal_members(literal)[i].key;
        if (key == NULL)
            return FAIL(STATE_ERR_ARGUMENT, "the key of member %zu is NULL", i);
        keys[i] = key_of_string(key);
    }
    return STATE_OK;
}

/* Takes over `values`, also when it fails. */
NOINLINE static state_status build_object(shape_cache *cache, state_value literal, slot *values,
                                          slot *out) {
    const size_t count = literal_count(literal);
    VECTOR(hashed_key) keys = {0};
    state_status status =
        VECTOR_RESERVE(&keys, count) ? hash_keys(literal, keys.items) : STATE_ERR_NOMEM;
    for (size_t i = 0; i < count && status == STATE_OK; i++)
        status = check_storable("key", keys.items[i].text);
    if (status == STATE_OK)
        status = object_build(cache, keys.items, values, count, out);
    else
        slots_release(values, count);
    VECTOR_FREE(&keys);
    return status;
}

/* The cached shape with just the literal's keys, which were checked when it was made, or NULL. */
NOINLINE static shape *known_shape(const shape_cache *cache, state_value literal) {
    const state_member *members = literal_members(literal);
    const size_t count = literal_count(literal);
    uint64_t words[FANOUT], mixed = count;
    for (size_t i = 0; i < count; i++) {
        if (UNLIKELY(members[i].key == NULL))
            return NULL;
        words[i] = key_of_string(members[i].key).word;
        mixed = shape_cache_mix(mixed, words[i]);
    }
    shape *s = shape_cache_guess(cache, mixed, count);
    for (unsigned i = 0; s != NULL && i < count; i++)
        if (s->words[i] != words[i] ||
            (word_is_hash(words[i]) && !shape_spells(s, i, span_of(members[i].key))))
            return NULL;
    return s;
}

/* Most strings in a literal are short and plain, and their slot shows that they are UTF-8. */
static ALWAYS_INLINE bool freeze_short_ascii(state_value v, slot *out) {
    if (value_kind(v) != KIND_STRING_LITERAL || value_text(v).length > SHORT_MAX)
        return false;
    const slot s = slot_short(value_text(v));
    slot_store(out, s);
    return ((s.as.bits | slot_aux(s)) & UINT64_C(0x8080808080808080)) == 0;
}

static bool is_literal_container(state_value v) {
    return value_kind(v) >= KIND_ARRAY_LITERAL;
}

/* Where the elements of a container go: straight into its node, if that can be one leaf. */
typedef struct {
    node *leaf; /* NULL for a large one */
    slot *values;
} staging;

NOINLINE static state_status large_staging(size_t count, staging *out) {
    if (count > MIN(LENGTH_MAX, SIZE_MAX / sizeof(slot)))
        return FAIL(STATE_ERR_LIMIT, "a container has more than %zu elements", LENGTH_MAX);
    *out = (staging){NULL, mem_alloc(count * sizeof(slot))};
    return out->values != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

static void free_staging(staging m, size_t count) {
    if (m.leaf != NULL)
        node_free_shell(m.leaf);
    else
        mem_free(m.values, count * sizeof(slot));
}

/* Element `i` has failed. */
COLD static void abandon_staging(freezer *f, const state_value *v, staging m, size_t i) {
    note_place(f, *v, i);
    slots_release(m.values, i);
    free_staging(m, literal_count(*v));
}

/* For a container that is large, or whose keys are new. */
NOINLINE static state_status build_from_staging(const freezer *f, const state_value *v, staging m,
                                                slot *out) {
    const state_status status = value_kind(*v) == KIND_OBJECT_LITERAL
                                    ? build_object(f->cache, *v, m.values, out)
                                    : array_build(m.values, literal_count(*v), out);
    free_staging(m, literal_count(*v));
    return status;
}

/* For a literal container. It recurses, so all that needs more variables is in other functions. */
static state_status freeze(freezer *f, const state_value *v, slot *out) {
    if (f->room == 0)
        return too_deep();
    const size_t count = literal_count(*v);
    const bool keyed = value_kind(*v) == KIND_OBJECT_LITERAL;
    TRY(repetition_count(&f->literals, repetition_at(&f->literals, *v, value_missing(), 0), count));
    staging m = {NULL, NULL};
    if (count > FANOUT)
        TRY(large_staging(count, &m));
    else if ((m.leaf = node_new(keyed ? NODE_MEMBERS : NODE_ITEMS, (unsigned)count)) != NULL)
        m.values = m.leaf->slots;
    else
        return STATE_ERR_NOMEM;

    f->room--;
    for (size_t i = 0; i < count; i++) {
        const state_value *element = keyed ? &literal_members(*v)[i].value : &literal_items(*v)[i];
        slot *const value = &m.values[i];
        if (value_is_immediate(*element)) {
            slot_store(value, slot_of_immediate(*element));
            continue;
        }
        if (freeze_short_ascii(*element, value))
            continue;
        const state_status status = is_literal_container(*element)
                                        ? freeze(f, element, value)
                                        : freeze_simple(*element, f->room, value);
        if (UNLIKELY(status != STATE_OK)) {
            abandon_staging(f, v, m, i);
            return status;
        }
        if (m.leaf != NULL)
            leaf_take_in(m.leaf, *value);
    }
    f->room++;

    if (m.leaf == NULL || (keyed && (m.leaf->shape = known_shape(f->cache, *v)) == NULL))
        return build_from_staging(f, v, m, out);
    if (keyed)
        counted_retain(&m.leaf->shape->counted);
    m.leaf->count = m.leaf->capacity;
    slot_store(out, slot_of_node(keyed ? TAG_OBJECT : TAG_ARRAY, m.leaf));
    return STATE_OK;
}

COLD static void report_place(const freezer *f) {
    const span place = {f->place + f->place_start, PLACE_SIZE - f->place_start};
    if (place.length > 0)
        (void)error_prefix("at %s%s in the value", f->place_cut ? "..." : "", quote(place).bytes);
}

static state_status freeze_container(shape_cache *cache, state_value v, unsigned room, slot *out) {
    freezer f;
    f.cache = cache;
    f.room = room;
    f.place_start = PLACE_SIZE;
    f.place_cut = false;
    f.literals = (repetition){0};
    const state_status status = freeze(&f, &v, out);
    if (status != STATE_OK) {
        *out = slot_missing();
        if (status != STATE_ERR_NOMEM)
            report_place(&f);
    }
    repetition_free(&f.literals);
    return status;
}

NOINLINE static state_status freeze_with_own_cache(state_value v, unsigned room, slot *out) {
    shape_cache cache;
    shape_cache_init(&cache);
    const state_status status = freeze_container(&cache, v, room, out);
    shape_cache_clear(&cache);
    return status;
}

state_status slot_freeze(shape_cache *cache, state_value v, unsigned room, slot *out) {
    if (!is_literal_container(v))
        return freeze_simple(v, room, out);
    return cache != NULL ? freeze_container(cache, v, room, out)
                         : freeze_with_own_cache(v, room, out);
}

static NOINLINE state_status freeze_literal(state_value v, state_value *out) {
    if (!value_is_missing(v) && !value_is_literal(v) && value_kind(v) != TAG_SHORT) {
        *out = value_retain(value_checked(v));
        return STATE_OK;
    }
    *out = value_missing();
    slot s;
    TRY(slot_freeze(NULL, v, STATE_MAX_DEPTH, &s));
    return value_adopt(s, out);
}

state_status state_freeze(state_value v, state_value *out) {
    REQUIRE(out);
    if (!value_is_immediate(v))
        return freeze_literal(v, out);
    *out = v;
    return STATE_OK;
}
