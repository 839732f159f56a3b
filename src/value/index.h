/*
 * The index of a large object: from a key's hash to the serial numbers of the members that have it.
 *
 * It is a tree of entries in the order of their positions. An entry's position is its hash followed
 * by the low bits of its serial number, so that entries with one hash can fill many leaves.
 */
#ifndef VALUE_INDEX_H
#define VALUE_INDEX_H

#include "value/tree.h"

uint32_t index_hash(const hashed_key *key);

/* Visits the entries of one hash. */
typedef struct {
    stretch tree, leaf;
    uint32_t hash;
    unsigned next; /* in the leaf */
} index_cursor;

void index_seek(index_cursor *c, slot index, uint32_t hash);
bool index_next(index_cursor *c, uint64_t *serial);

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
