/*
 * The content hash. Programs may store it, so what is hashed here, and in which order, is fixed.
 * Each type seeds XXH3 with its state_type. An array chains its items. An object adds its members
 * up, so that their order does not count.
 */
#include "value/equal.h"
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

static uint64_t hash_value(state_value v, unsigned room);

static uint64_t hash_elements(const node *container, unsigned room) {
    uint64_t hash = 0;
    const node *leaf;
    for (uint64_t position = 0; (leaf = next_leaf(container, &position)) != NULL;) {
        for (unsigned i = 0; i < leaf->count; i++) {
            const uint64_t element = hash_value(value_of(&leaf->slots[i]), room);
            hash = leaf->kind == NODE_MEMBERS
                       ? hash + hash_stable(shape_key(leaf->shape, i).text, element)
                       : hash_word(element, hash);
        }
    }
    return hash;
}

NOINLINE static uint64_t hash_literal_elements(state_value container, unsigned room) {
    uint64_t hash = 0;
    state_value frozen;
    if (freeze_if_large(container, &frozen)) {
        hash = hash_elements(value_node(frozen), room);
        state_release(frozen);
        return hash;
    }
    for (size_t i = 0; i < literal_count(container); i++) {
        if (value_kind(container) == KIND_ARRAY_LITERAL) {
            hash = hash_word(hash_value(literal_items(container)[i], room), hash);
        } else if (literal_member_counts(container, i)) {
            const state_member *member = &literal_members(container)[i];
            const uint64_t element = hash_value(member->value, room);
            hash += hash_stable(span_of(member->key), element);
        }
    }
    return hash;
}

/* A literal can hold itself, so it is read only `room` levels deep. */
static uint64_t hash_value(state_value v, unsigned room) {
    const state_type type = state_type_of(v);
    if (type != STATE_TYPE_ARRAY && type != STATE_TYPE_OBJECT)
        return hash_scalar(v);
    if (room == 0)
        return 0;
    return hash_word(value_is_node(v) ? hash_elements(value_node(v), room - 1)
                                      : hash_literal_elements(v, room - 1),
                     type);
}

uint64_t state_hash(state_value v) {
    return hash_value(value_checked(v), STATE_MAX_DEPTH);
}
