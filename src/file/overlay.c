#include "file/overlay.h"

#include "base/error.h"
#include "base/vector.h"
#include "value/build.h"
#include "value/value.h"

/* What the three arguments have at one path. A result has the keys of the first two, in order. */
typedef struct {
    state_value first, second, third;
} triple;

/* Picks the result, which may be missing. False if the first two are objects to be combined. */
typedef bool (*pick_fn)(const triple *t, state_value *result);

typedef struct {
    triple objects;
    state_iter members; /* of the first, and then of the second */
    bool in_second;
    hashed_key key; /* in its parent */
    size_t start;   /* of its members on the stacks */
} overlay_level;

typedef struct {
    VECTOR(overlay_level) levels;
    VECTOR(hashed_key) keys;
    VECTOR(slot) values;
} combiner;

static state_status combine_at(combiner *c, pick_fn pick, hashed_key key, const triple *t) {
    state_value result;
    if (!VECTOR_RESERVE(&c->keys, 1) || !VECTOR_RESERVE(&c->values, 1))
        return STATE_ERR_NOMEM;
    if (!pick(t, &result)) {
        const overlay_level level = {*t, state_iterate(t->first), false, key, c->values.count};
        return VECTOR_PUSH(&c->levels, level) ? STATE_OK : STATE_ERR_NOMEM;
    }
    if (!value_is_missing(result)) {
        c->keys.items[c->keys.count++] = key;
        c->values.items[c->values.count++] = slot_retain(slot_of(result));
    }
    return STATE_OK;
}

/* Puts the innermost object in the place of its members. combine_at() has made room for it. */
static state_status finish_object(combiner *c) {
    const overlay_level *const l = &c->levels.items[--c->levels.count];
    const size_t count = c->values.count - l->start;
    slot *const values = c->values.items + l->start;
    c->keys.count = c->values.count = l->start;
    TRY(object_build(NULL, c->keys.items + l->start, values, count, values));
    c->keys.items[c->keys.count++] = l->key;
    c->values.count++;
    return STATE_OK;
}

static state_status combine_next(combiner *c, pick_fn pick) {
    overlay_level *const l = &c->levels.items[c->levels.count - 1];
    if (!state_next(&l->members)) {
        if (l->in_second)
            return finish_object(c);
        l->members = state_iterate(l->objects.second);
        l->in_second = true;
        return STATE_OK;
    }
    const hashed_key key = key_of((span){l->members.key, l->members.key_length});
    const triple below = {value_member(l->objects.first, &key),
                          value_member(l->objects.second, &key),
                          value_member(l->objects.third, &key)};
    return l->in_second && !value_is_missing(below.first) ? STATE_OK
                                                          : combine_at(c, pick, key, &below);
}

static state_status combine(pick_fn pick, triple roots, state_value *out) {
    *out = value_missing();
    combiner c = {0};
    state_status status = combine_at(&c, pick, (hashed_key){{"", 0}, 0}, &roots);
    while (status == STATE_OK && c.levels.count > 0)
        status = combine_next(&c, pick);
    if (status == STATE_OK && c.values.count > 0)
        status = value_adopt(c.values.items[--c.values.count], out);
    slots_release(c.values.items, c.values.count);
    VECTOR_FREE(&c.levels);
    VECTOR_FREE(&c.keys);
    VECTOR_FREE(&c.values);
    return status;
}

static bool are_objects(const triple *t) {
    return value_kind(t->first) == TAG_OBJECT && value_kind(t->second) == TAG_OBJECT;
}

static bool pick_change(const triple *t, state_value *result) {
    const state_value to = t->first, target = t->second, from = t->third;
    const bool is_unchanged = state_equal(from, to);
    *result = is_unchanged ? target : to;
    return is_unchanged || !are_objects(t) || state_same(from, target);
}

state_status overlay_changes(state_value target, state_value from, state_value to,
                             state_value *out) {
    return combine(pick_change, (triple){to, target, from}, out);
}

static bool pick_unless_default(const triple *t, state_value *result) {
    const state_value v = t->first, defaults = t->second, file = t->third;
    const bool is_implied = value_is_missing(file) && state_equal(v, defaults);
    *result = is_implied ? value_missing() : v;
    return is_implied || !are_objects(t);
}

/* A file has a root, whatever else it lacks. */
state_status overlay_strip(state_value v, state_value defaults, state_value file,
                           state_value *out) {
    return combine(pick_unless_default,
                   (triple){v, defaults, value_is_missing(file) ? state_null() : file}, out);
}
