/*
 * A state_value is a view of a slot or of a literal.
 *
 *     opaque[0]   a number, a node, or the first byte of text, items or members
 *     opaque[1]   length << 16 | flags | kind
 *
 * The kind is a tag or one of the literal kinds. The view of a short string points into its slot,
 * so it lasts only as long as the node or variable that has the slot.
 */
#ifndef VALUE_VALUE_H
#define VALUE_VALUE_H

#include "value/blob.h"
#include "value/node.h"

#include <state/value.h>

enum {
    KIND_STRING_LITERAL = TAG_OBJECT + 1,
    KIND_LINK_LITERAL,
    KIND_TIME_LITERAL,
    KIND_ARRAY_LITERAL,
    KIND_OBJECT_LITERAL,

    VALUE_OWNED = 1 << 8,   /* it came through an out-parameter, and state_release() counts it */
    VALUE_DRAFTED = 1 << 9, /* it came out of a draft, so a write keeps its very node */
    VALUE_LENGTH_SHIFT = 16
};

static inline state_value value_make(unsigned kind, uint64_t payload, size_t length) {
    return (state_value){{payload, kind | (uint64_t)length << VALUE_LENGTH_SHIFT}};
}

static inline state_value value_missing(void) {
    return (state_value){{0, 0}};
}

/* `*v`, word by word: a caller has just stored it so, and one load of both would have to wait. */
static inline state_value value_at(const volatile state_value *v) {
    return (state_value){{v->opaque[0], v->opaque[1]}};
}

static inline unsigned value_kind(state_value v) {
    return v.opaque[1] & 0xff;
}

static inline bool value_is_missing(state_value v) {
    return value_kind(v) == TAG_MISSING;
}

static inline bool value_is_literal(state_value v) {
    return value_kind(v) > TAG_OBJECT;
}

/* Whether it is a frozen array or object. */
static inline bool value_is_node(state_value v) {
    return value_kind(v) == TAG_ARRAY || value_kind(v) == TAG_OBJECT;
}

static inline bool value_is_string(state_value v) {
    const unsigned kind = value_kind(v);
    return kind == TAG_SHORT || kind == TAG_STRING || kind == KIND_STRING_LITERAL;
}

/* The one place where a value's bits become an address again. */
static inline void *value_pointer(state_value v) {
    return (void *)(uintptr_t)v.opaque[0]; /* NOLINT(performance-no-int-to-ptr) */
}

/* Shows ASan the memory that a value points to, if it does, and returns the value. */
COLD state_value value_show_to_asan(state_value v);

/*
 * For the calls that take a value from the user and look inside it. In a program with ASan, a value
 * that was released is reported here. Any other program pays for one test.
 */
static inline state_value value_checked(state_value v) {
    return UNLIKELY(PROGRAM_HAS_ASAN) ? value_show_to_asan(v) : v;
}

static inline node *value_node(state_value v) {
    return value_pointer(v);
}

static inline foreign *value_foreign(state_value v) {
    return value_pointer(v);
}

/* Of a string, a link or digits. */
static inline span value_text(state_value v) {
    return (span){value_pointer(v), (size_t)(v.opaque[1] >> VALUE_LENGTH_SHIFT)};
}

static inline const state_value *literal_items(state_value array) {
    return value_pointer(array);
}

static inline const state_member *literal_members(state_value object) {
    return value_pointer(object);
}

static inline size_t literal_count(state_value container) {
    return (size_t)(container.opaque[1] >> VALUE_LENGTH_SHIFT);
}

/* The HOLDS_ flags of a frozen container, or the flag of a link, function or host object itself. */
unsigned value_holds(state_value v);

/* The same view, which state_release() will ignore. */
static inline state_value value_borrow(state_value v) {
    v.opaque[1] &= ~(uint64_t)(VALUE_OWNED | VALUE_DRAFTED);
    return v;
}

/* A borrowed view of *s. NULL gives the missing value. */
static inline state_value value_of(const slot *s) {
    if (s == NULL)
        return value_missing();
    const tag t = slot_tag(*s);
    if (LIKELY(t < TAG_SHORT || t >= TAG_FUNCTION))
        return value_make(t, t < TAG_SHORT ? s->as.bits : (uintptr_t)s->as.counted, 0);
    const span text = slot_text(s);
    return value_make(t, (uintptr_t)text.bytes, text.length);
}

/* value_of() for a slot in a transaction's tree. */
static inline state_value drafted_value_of(const slot *s) {
    state_value v = value_of(s);
    if (slot_is_node(*s))
        v.opaque[1] |= VALUE_DRAFTED;
    return v;
}

/* Whether it is null, a boolean, an integer or a double: a value that is all in its bits. */
static inline bool value_is_immediate(state_value v) {
    return value_kind(v) > TAG_MISSING && value_kind(v) < TAG_SHORT;
}

static inline slot slot_of_immediate(state_value v) {
    return (slot){{v.opaque[0]}, slot_meta((tag)value_kind(v), 0)};
}

/* The slot for a value that is not a literal. It takes no reference. */
static inline slot slot_of(state_value v) {
    const tag t = (tag)value_kind(v);
    if (LIKELY(t >= TAG_FUNCTION))
        return slot_pointing(t, value_pointer(v), 0);
    if (t < TAG_SHORT)
        return slot_of_immediate(v);
    if (t == TAG_SHORT)
        return slot_short(value_text(v));
    v.opaque[0] -= offsetof(blob, bytes);
    return slot_pointing(t, value_pointer(v), value_text(v).length);
}

static inline state_value value_owned(state_value v) {
    v.opaque[1] |= VALUE_OWNED;
    return v;
}

/*
 * Turns a slot and its reference into a value for an out-parameter. Only a short string can fail,
 * as it needs a home of its own. The reference is taken over either way.
 */
state_status value_adopt(slot s, state_value *out);

/*
 * state_freeze() that cannot fail: for what value_adopt() or state_freeze() gave, borrowed or not,
 * and for any frozen value but a short string in a slot.
 */
state_value value_retain(state_value v);

/*
 * state_freeze() into a slot, with a reference. The value may nest `room` levels deep. `cache` may
 * be NULL.
 */
state_status slot_freeze(shape_cache *cache, state_value v, unsigned room, slot *out);

/* Refuses text that cannot be stored. `what` is "key" or the like, for the message. */
state_status check_storable(const char *what, span text);

/* The offset of the first ~ in a path that no digit up to `last_digit` follows, or SIZE_MAX. */
size_t find_bad_escape(span path, char last_digit);

/* A member of a frozen or literal object. */
state_value value_member(state_value object, const hashed_key *key);

/* "an array", "a number" and so on, for messages. */
const char *value_noun(state_value v) FOR_PARTS(value_noun);

/* STATE_ERR_NOT_FOUND if the value is missing, and STATE_ERR_TYPE if it has another type. */
state_status value_expect(state_value v, state_type type);

#endif
