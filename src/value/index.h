/*
 * The index of a large object: from a key's hash to the serial numbers of the members that have it.
 *
 * It is a tree of entries in the order of their positions. An entry's position is its hash followed
 * by the low bits of its serial number, so that entries with one hash can fill many leaves.
 */
#ifndef VALUE_INDEX_H
#define VALUE_INDEX_H

#include "value/tree.h"

enum { SERIAL_BITS = 23 };

#define INDEX_WIDTH (UINT64_C(1) << (32 + SERIAL_BITS))

static inline uint32_t index_hash(const hashed_key *key) {
    return (uint32_t)(word_is_hash(key->word) ? key->word : hash_number(key->word));
}

static inline uint64_t first_position(uint32_t hash) {
    return (uint64_t)hash << SERIAL_BITS;
}

static inline unsigned entries_before(const node *leaf, uint64_t position) {
    unsigned count = 0;
    for (unsigned i = 0; i < leaf->count; i++)
        count += leaf->slots[i].as.bits < position;
    return count;
}

/* Visits the entries of one hash. */
typedef struct {
    stretch tree, leaf;
    uint32_t hash;
    unsigned next; /* in the leaf */
} index_cursor;

static ALWAYS_INLINE void index_seek(index_cursor *c, slot index, uint32_t hash) {
    c->tree = (stretch){index.as.node, 0, INDEX_WIDTH};
    c->leaf = tree_descend(c->tree, first_position(hash), 0);
    c->hash = hash;
    c->next = entries_before(c->leaf.node, first_position(hash));
}

static ALWAYS_INLINE bool index_next(index_cursor *c, uint64_t *serial) {
    while (UNLIKELY(c->next == c->leaf.node->count)) {
        if (c->leaf.end >> SERIAL_BITS != c->hash)
            return false;
        c->leaf = tree_descend(c->tree, c->leaf.end, 0);
        c->next = 0;
    }
    const slot entry = c->leaf.node->slots[c->next++];
    *serial = slot_aux(entry);
    return entry.as.bits >> SERIAL_BITS == c->hash;
}

/* Whether the leaf shows that no entry of the hash follows the one that was given last. */
static inline bool index_is_at_last(const index_cursor *c) {
    const uint64_t next =
        c->next < c->leaf.node->count ? c->leaf.node->slots[c->next].as.bits : c->leaf.end;
    return next >> SERIAL_BITS != c->hash;
}

/* *index is missing before the first entry. */
state_status index_insert(ledger *l, slot *index, uint32_t hash, uint64_t serial);

/* Removes the entry that `c` gave last. */
state_status index_remove(ledger *l, slot *index, const index_cursor *c);

/* A key's hash << 32 | its number. */
typedef VECTOR(uint64_t) hash_list;

/* Makes the list of `count` keys, in ascending order. */
state_status hash_list_of(const hashed_key *keys, size_t count, hash_list *out);

state_status index_build(const hash_list *sorted, slot *index);

#endif
