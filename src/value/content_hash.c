/*
 * The content hash. Programs may store it, so what is hashed here, and in which order, is fixed.
 * Each type seeds XXH3 with its state_type. An array chains its items. An object adds its members
 * up, so that their order does not count.
 */
#include "value/equal.h"
#include "value/memo.h"
#include "value/number.h"

NOINLINE static uint64_t hash_word(uint64_t word, uint64_t seed) {
    char bytes[8];
    for (unsigned i = 0; i < sizeof bytes; i++)
        bytes[i] = (char)(word >> 8 * i);
    return hash_stable((span){bytes, sizeof bytes}, seed);
}

NOINLINE static uint64_t hash_scalar(state_value v) {
    char time[TIME_SIZE];
    const state_type type = state_type_of(v);
    if (type == STATE_TYPE_STRING || type == STATE_TYPE_LINK)
        return hash_stable(string_text(v, time), type);
    return hash_word(type == STATE_TYPE_NUMBER ? number_fingerprint(v) : v.opaque[0], type);
}

static uint64_t hash_value(memo *m, state_value v, unsigned room);

static uint64_t hash_elements(memo *m, const node *container, unsigned room) {
    uint64_t hash = 0;
    const node *leaf;
    for (uint64_t position = 0; (leaf = next_leaf(container, &position)) != NULL;) {
        for (unsigned i = 0; i < leaf->count; i++) {
            const uint64_t element = hash_value(m, value_of(&leaf->slots[i]), room);
            hash = leaf->kind == NODE_MEMBERS
                       ? hash + hash_stable(shape_key(leaf->shape, i).text, element)
                       : hash_word(element, hash);
        }
    }
    return hash;
}

/* False if the literal is small, or cannot be frozen. Its memo must stay out of the recursion. */
NOINLINE static bool hash_frozen_copy(memo *m, state_value literal, unsigned room, uint64_t *hash) {
    state_value frozen;
    if (!freeze_if_large(literal, &frozen))
        return false;
    memo own = {0}; /* the copy dies before `m` does */
    *hash = hash_elements(&own, value_node(frozen), room);
    m->steps += own.steps;
    memo_free(&own);
    state_release(frozen);
    return true;
}

NOINLINE static uint64_t hash_literal_elements(memo *m, state_value container, unsigned room) {
    uint64_t hash = 0;
    if (hash_frozen_copy(m, container, room, &hash))
        return hash;
    for (size_t i = 0; i < literal_count(container); i++) {
        if (value_kind(container) == KIND_ARRAY_LITERAL) {
            hash = hash_word(hash_value(m, literal_items(container)[i], room), hash);
        } else if (literal_member_counts(container, i)) {
            const state_member *member = &literal_members(container)[i];
            const uint64_t element = hash_value(m, member->value, room);
            hash += hash_stable(span_of(member->key), element);
        }
    }
    return hash;
}

static uint64_t hash_container(memo *m, state_value v, unsigned room) {
    m->steps += value_is_node(v) ? node_length(value_node(v)) : literal_count(v);
    return hash_word(value_is_node(v) ? hash_elements(m, value_node(v), room - 1)
                                      : hash_literal_elements(m, v, room - 1),
                     state_type_of(v));
}

/* The hash depends on `room` only where that cuts the value short. */
static memo_key key_of_hashed(state_value v, unsigned room) {
    const bool whole = value_is_node(v) && value_node(v)->height <= room;
    return (memo_key){.a = v.opaque[0], .b = value_borrow(v).opaque[1], .c = whole ? 0 : room};
}

/* A literal can hold itself, so it is read only `room` levels deep. */
static uint64_t hash_value(memo *m, state_value v, unsigned room) {
    const bool is_container = value_is_node(v) || value_kind(v) >= KIND_ARRAY_LITERAL;
    const uint64_t text_steps = is_container ? 0 : value_text(v).length / BYTES_PER_STEP;
    const uint64_t start = m->steps;
    m->steps += text_steps;
    if (!is_container && text_steps < MEMO_WORTH)
        return hash_scalar(v);
    if (is_container && room == 0)
        return 0;
    const uint64_t *known = memo_find(m, key_of_hashed(v, room));
    if (known != NULL)
        return *known;
    const uint64_t hash = is_container ? hash_container(m, v, room) : hash_scalar(v);
    memo_offer(m, key_of_hashed(v, room), start, hash);
    return hash;
}

uint64_t state_hash(state_value v) {
    memo m = {0};
    const uint64_t hash = hash_value(&m, value_checked(v), STATE_MAX_DEPTH);
    memo_free(&m);
    return hash;
}
