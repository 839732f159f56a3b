/*
 * The quick cursor goes down a path when nothing is in the way: each step is a plain key or index
 * that is there, and no link is met. It is all inline, and parses the path as it goes. Anything
 * else gives NULL without an error, and the caller turns to a path_reader, which knows every case
 * and can say what is wrong.
 */
#ifndef PATH_CURSOR_H
#define PATH_CURSOR_H

#include "path/pattern.h"
#include "value/array.h"
#include "value/object.h"

typedef struct {
    const slot *value;
    node *container;      /* of the value; NULL before the first step */
    hashed_key key;       /* of the last step, in an object */
    size_t index;         /* in an array */
    trail *trail;         /* may be NULL */
    const uint8_t *limit; /* a trail that has passed this may have no room for another step */
} quick_cursor;

static ALWAYS_INLINE bool quick_enter(quick_cursor *s) {
    s->container = s->value->as.node;
    return s->trail == NULL || s->trail->end <= s->limit;
}

static ALWAYS_INLINE const slot *quick_item(quick_cursor *s, size_t index) {
    s->index = index;
    return quick_enter(s) ? array_find(s->container, index, s->trail) : NULL;
}

static ALWAYS_INLINE const slot *quick_member(quick_cursor *s, const hashed_key *key) {
    s->key = *key;
    return quick_enter(s) ? object_find(s->container, key, s->trail) : NULL;
}

static inline bool ends_segment(char c) {
    return c == '/' || c == '\0';
}

/* These three read one segment, and leave *text at its end. */
static ALWAYS_INLINE const slot *quick_digits(quick_cursor *s, const char **text) {
    enum { DIGITS_MAX = 9 };
    const char *const start = *text;
    size_t index = 0;
    size_t length = 0;
    for (unsigned digit; (digit = (unsigned)start[length] - '0') <= 9; length++)
        index = index * 10 + digit;
    *text += length;
    if (length == 0 || length > DIGITS_MAX || (*start == '0' && length > 1) ||
        !ends_segment(**text))
        return NULL;
    return quick_item(s, index);
}

static ALWAYS_INLINE const slot *quick_name(quick_cursor *s, const char **text) {
    span name = {*text, 0};
    for (;; name.length++) {
        const char c = name.bytes[name.length];
        if (c > '/' && c < '~') /* one test for letters and digits */
            continue;
        if (ends_segment(c))
            break;
        if (UNLIKELY(c == '~'))
            return NULL;
    }
    *text += name.length;
    const hashed_key key = key_of(name);
    return quick_member(s, &key);
}

static ALWAYS_INLINE const slot *quick_segment(quick_cursor *s, const char **text) {
    const tag type = slot_tag(*s->value);
    if (type < TAG_ARRAY)
        return NULL;
    return type == TAG_OBJECT ? quick_name(s, text) : quick_digits(s, text);
}

static ALWAYS_INLINE const slot *quick_text(quick_cursor *s, const char *text) {
    if (text == NULL || *text == '\0')
        return text != NULL ? s->value : NULL;
    for (text += *text == '/';; text++) {
        s->value = quick_segment(s, &text);
        if (s->value == NULL || *text == '\0')
            return s->value;
    }
}

static ALWAYS_INLINE const slot *quick_argument(quick_cursor *s, state_value argument) {
    const tag type = slot_tag(*s->value);
    if (type == TAG_ARRAY && value_kind(argument) == TAG_INT && argument.opaque[0] < LENGTH_MAX)
        return quick_item(s, (size_t)argument.opaque[0]);
    if (type != TAG_OBJECT || !value_is_string(argument))
        return NULL;
    const hashed_key key = key_of(value_text(argument));
    return quick_member(s, &key);
}

static ALWAYS_INLINE const slot *quick_compiled(quick_cursor *s, const state_path *path,
                                                state_value args) {
    const bool listed = value_kind(args) == KIND_ARRAY_LITERAL;
    if (UNLIKELY(path == NULL ||
                 path->param_count != (listed ? literal_count(args) : !value_is_missing(args))))
        return NULL;
    const state_value *next = literal_items(args);
    for (const segment *step = path->segments, *end = step + path->count; step < end; step++) {
        const tag type = slot_tag(*s->value);
        if (step->kind == SEGMENT_PARAM)
            s->value = quick_argument(s, UNLIKELY(listed) ? *next++ : args);
        else if (LIKELY(type == TAG_OBJECT))
            s->value = quick_member(s, &step->key);
        else
            s->value = type == TAG_ARRAY ? quick_item(s, step->index) : NULL;
        if (UNLIKELY(s->value == NULL))
            break;
    }
    return s->value;
}

#endif
