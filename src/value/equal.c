#include "value/equal.h"

#include "value/delta.h"
#include "value/memo.h"
#include "value/number.h"
#include "value/time.h"

/* Above this, looking members up in a literal costs more than freezing it. */
enum { SEARCHED_LITERAL_MAX = 64 };

span string_text(state_value string, char time[TIME_SIZE]) {
    return value_kind(string) == KIND_TIME_LITERAL ? time_format((int64_t)string.opaque[0], time)
                                                   : value_text(string);
}

static bool is_container_type(state_type type) {
    return type == STATE_TYPE_ARRAY || type == STATE_TYPE_OBJECT;
}

/* For two values of which at least one is no container. */
NOINLINE static bool scalars_equal(state_value a, state_value b) {
    char times[2][TIME_SIZE];
    const state_type type = state_type_of(a);
    if (type != state_type_of(b))
        return false;
    if (type == STATE_TYPE_NUMBER)
        return numbers_equal(a, b);
    if (type == STATE_TYPE_STRING || type == STATE_TYPE_LINK)
        return span_equal(string_text(a, times[0]), string_text(b, times[1]));
    return a.opaque[0] == b.opaque[0];
}

/* Only equal pairs are remembered, since the first that differs ends the comparison. */
static bool nodes_equal(memo *m, const node *a, const node *b);

static bool texts_equal(memo *m, state_value a, state_value b) {
    const span text = value_text(a), other = value_text(b);
    const memo_key key = {.a = a.opaque[0], .b = b.opaque[0], .c = text.length};
    if (text.length != other.length)
        return false;
    if (text.length >= (size_t)MEMO_WORTH * BYTES_PER_STEP && memo_find(m, key) != NULL)
        return true;
    if (!span_equal(text, other))
        return false;
    const uint64_t start = m->steps;
    m->steps += text.length / BYTES_PER_STEP;
    memo_offer(m, key, start, true);
    return true;
}

/* For two slots of which at least one is no container. `m` may be NULL. */
NOINLINE static bool other_slots_equal(memo *m, const slot *a, const slot *b) {
    const tag t = slot_tag(*a);
    if (m != NULL && t == slot_tag(*b) && (t == TAG_STRING || t == TAG_LINK))
        return texts_equal(m, value_of(a), value_of(b));
    return scalars_equal(value_of(a), value_of(b));
}

static ALWAYS_INLINE bool slots_equal_within(memo *m, const slot *a, const slot *b) {
    if (a == NULL || b == NULL)
        return a == b;
    if (slot_identical(*a, *b))
        return true;
    const tag t = slot_tag(*a);
    if (t == slot_tag(*b) && t >= TAG_ARRAY)
        return a->as.node == b->as.node || (m != NULL ? nodes_equal(m, a->as.node, b->as.node)
                                                      : containers_equal(a->as.node, b->as.node));
    if (t == slot_tag(*b) && (t == TAG_BOOL || t == TAG_INT || t == TAG_SHORT))
        return false;
    return other_slots_equal(m, a, b);
}

static ALWAYS_INLINE bool deltas_equal(memo *m, const node *a, const node *b) {
    for (delta d = delta_of(a, b); delta_next(&d);)
        if (!slots_equal_within(m, d.before, d.after))
            return false;
    return true;
}

/* These two keep a key's words out of the recursion's frame on 32-bit machines. */
NOINLINE static bool known_equal(const memo *m, const node *a, const node *b) {
    return memo_find(m, (memo_key){.a = (uintptr_t)a, .b = (uintptr_t)b}) != NULL;
}

NOINLINE static void note_equal(memo *m, const node *a, const node *b, uint64_t start) {
    memo_offer(m, (memo_key){.a = (uintptr_t)a, .b = (uintptr_t)b}, start, true);
}

static bool nodes_equal(memo *m, const node *a, const node *b) {
    const size_t length = node_length(a);
    if (length != node_length(b))
        return false;
    if (UNLIKELY(m->count > 0) && (a->height > 1 || !node_is_leaf(a)) && known_equal(m, a, b))
        return true;
    const uint64_t start = m->steps;
    m->steps += length;
    if (a->kind == b->kind &&
        (a->kind == NODE_ITEMS || (a->kind == NODE_MEMBERS && shapes_equal(a->shape, b->shape)))) {
        for (unsigned i = 0; i < a->count; i++)
            if (!slots_equal_within(m, &a->slots[i], &b->slots[i]))
                return false;
    } else if (!deltas_equal(m, a, b)) {
        return false;
    }
    if (UNLIKELY(m->steps > MEMO_WARM_UP))
        note_equal(m, a, b, start);
    return true;
}

bool containers_equal(const node *a, const node *b) {
    memo m = {0};
    const bool equal = nodes_equal(&m, a, b);
    memo_free(&m);
    return equal;
}

bool slots_equal(const slot *a, const slot *b) {
    return slots_equal_within(NULL, a, b);
}

NOINLINE bool literal_member_counts(state_value object, size_t i) {
    const state_member *members = literal_members(object);
    for (size_t later = i + 1; members[i].key != NULL && later < literal_count(object); later++)
        if (members[later].key != NULL && strcmp(members[later].key, members[i].key) == 0)
            return false;
    return members[i].key != NULL;
}

NOINLINE static size_t distinct_members(state_value object) {
    if (value_is_node(object))
        return node_length(value_node(object));
    size_t count = 0;
    for (size_t i = 0; i < literal_count(object); i++)
        count += literal_member_counts(object, i);
    return count;
}

bool freeze_if_large(state_value v, state_value *out) {
    return value_kind(v) == KIND_OBJECT_LITERAL && literal_count(v) > SEARCHED_LITERAL_MAX &&
           state_freeze(v, out) == STATE_OK;
}

/* What `other` has at the key or index of the literal's element `i`. */
NOINLINE static state_value counterpart_in(state_value other, state_value literal, size_t i) {
    return value_kind(literal) == KIND_OBJECT_LITERAL
               ? state_field(other, literal_members(literal)[i].key)
               : state_at(other, i);
}

static bool values_equal(memo *m, state_value a, state_value b, unsigned room);

/* `a` is a literal container, and `b` has its type. */
static bool literal_equals(memo *m, state_value a, state_value b, unsigned room) {
    const bool keyed = value_kind(a) == KIND_OBJECT_LITERAL;
    if (keyed ? distinct_members(a) != distinct_members(b) : literal_count(a) != state_length(b))
        return false;
    for (size_t i = 0; i < literal_count(a); i++) {
        if (keyed && !literal_member_counts(a, i))
            continue;
        const state_value mine = keyed ? literal_members(a)[i].value : literal_items(a)[i];
        if (!values_equal(m, mine, counterpart_in(b, a, i), room))
            return false;
    }
    return true;
}

/* The copy dies before the comparison ends, so it is compared with a memo of its own. */
NOINLINE static bool frozen_copy_equals(memo *m, state_value literal, state_value other,
                                        unsigned room, bool *equal) {
    state_value frozen;
    if (!freeze_if_large(literal, &frozen))
        return false;
    memo own = {0};
    *equal = values_equal(&own, frozen, other, room);
    m->steps += own.steps;
    memo_free(&own);
    state_release(frozen);
    return true;
}

/* Literals at one address may differ in length. */
static memo_key key_of_literals(state_value a, state_value b, unsigned room) {
    return (memo_key){.a = a.opaque[0],
                      .b = b.opaque[0],
                      .c = (uint64_t)literal_count(a) << 16 | room,
                      .d = value_borrow(b).opaque[1]};
}

/* A literal can hold itself. One that nests deeper than `room` equals nothing. */
static bool values_equal(memo *m, state_value a, state_value b, unsigned room) {
    const state_type type = state_type_of(a);
    if (type != state_type_of(b) || !is_container_type(type))
        return scalars_equal(a, b);
    if (value_is_node(a) && value_is_node(b))
        return nodes_equal(m, value_node(a), value_node(b));
    if (room == 0 || memo_find(m, key_of_literals(a, b, room)) != NULL)
        return room > 0;
    const uint64_t start = m->steps;
    m->steps += literal_count(a) + literal_count(b);
    bool equal = false;
    if (!frozen_copy_equals(m, a, b, room, &equal) && !frozen_copy_equals(m, b, a, room, &equal))
        equal = value_is_literal(a) ? literal_equals(m, a, b, room - 1)
                                    : literal_equals(m, b, a, room - 1);
    if (equal)
        memo_offer(m, key_of_literals(a, b, room), start, true);
    return equal;
}

NOINLINE static bool any_values_equal(state_value a, state_value b) {
    memo m = {0};
    const bool equal = values_equal(&m, value_checked(a), value_checked(b), STATE_MAX_DEPTH);
    memo_free(&m);
    return equal;
}

bool state_equal(state_value a, state_value b) {
    if (value_kind(a) == TAG_INT && value_kind(b) == TAG_INT)
        return a.opaque[0] == b.opaque[0];
    return any_values_equal(a, b);
}

bool state_same(state_value a, state_value b) {
    if (!is_container_type(state_type_of(a)))
        return scalars_equal(a, b);
    return a.opaque[0] == b.opaque[0] && value_borrow(a).opaque[1] == value_borrow(b).opaque[1];
}

static bool are_like_nodes(state_value a, state_value b) {
    return value_is_node(a) && value_kind(a) == value_kind(b);
}

bool same_keys(state_value a, state_value b) {
    if (!are_like_nodes(a, b) || node_length(value_node(a)) != node_length(value_node(b)))
        return false;
    if (value_kind(a) == TAG_OBJECT)
        for (delta d = delta_of(value_node(a), value_node(b)); delta_next(&d);)
            if (d.before == NULL || d.after == NULL)
                return false;
    return true;
}

bool shallow_equal(state_value a, state_value b) {
    if (!are_like_nodes(a, b))
        return scalars_equal(a, b);
    if (node_length(value_node(a)) != node_length(value_node(b)))
        return false;
    for (delta d = delta_of(value_node(a), value_node(b)); delta_next(&d);)
        if (!are_like_nodes(value_of(d.before), value_of(d.after)) &&
            !slots_equal(d.before, d.after))
            return false;
    return true;
}
