/*
 * Which item of one array is which item of another.
 *
 * What the two plainly share is left out: common chunks, and the identical items beside them. That
 * leaves gaps, and `items` holds their contents, first the old side of each and then the new.
 *
 *     before   ====== a b ======== c ====
 *     after    ====== b ======== d a e ====         items   a b c | b d a e
 *
 * Two paired items name each other, and one is old and one is new. Pairs may cross, and may join
 * different gaps. Those that keep their order are chosen afterwards, and the rest are moves.
 */
#ifndef PATCH_PAIRING_H
#define PATCH_PAIRING_H

#include "base/vector.h"
#include "value/value.h"

#define NO_ITEM UINT32_MAX

typedef enum { OLD, NEW } side;

typedef struct {
    uint32_t start[2]; /* on each side: the index in the array, */
    uint32_t first[2]; /* the index in `items`, */
    uint32_t count[2]; /* and how many there are */
} gap;

typedef enum {
    BOND_NONE,
    BOND_ALIKE, /* a guess, which is not enough to call it a move */
    BOND_SAME,  /* the same item, perhaps edited */
    BOND_EQUAL
} bond;

typedef struct {
    state_value value;
    uint64_t hash;
    uint32_t gap, partner;
    uint32_t group; /* the first old item that could be its partner or stand in for it */
    uint8_t bond;
    bool keyed;  /* it has the member that tells items apart */
    bool wanted; /* it is the first of a group that has a new item */
    bool stays;  /* it and its partner keep their place */
} item;

typedef VECTOR(uint32_t) index_list;

typedef struct {
    VECTOR(gap) gaps;
    VECTOR(item) items;
    uint32_t old_count;
    const hashed_key *key; /* may be NULL */
} pairing;

static inline side side_of(const pairing *p, uint32_t i) {
    return i < p->old_count ? OLD : NEW;
}

static inline uint32_t gap_end(const gap *g, side s) {
    return g->first[s] + g->count[s];
}

static inline void pair_up(pairing *p, uint32_t a, uint32_t b, bond how) {
    item *items = p->items.items;
    items[a].partner = b;
    items[b].partner = a;
    items[a].bond = items[b].bond = (uint8_t)how;
}

/* Joins two hashes, in a way that depends on their order. */
static inline uint64_t hash_join(uint64_t a, uint64_t b) {
    const uint64_t mixed = (a ^ (a >> 29)) * UINT64_C(0x9e3779b97f4a7c15) + b;
    return (mixed ^ (mixed >> 32)) * UINT64_C(0xd6e8feb86659fd93);
}

/* The size of a hash table for `count` entries: a power of two that leaves it half empty. */
static inline size_t table_size(size_t count) {
    size_t size = 2;
    while (size < 2 * count)
        size *= 2;
    return size;
}

/* Makes an empty list `count` times `value`. */
state_status index_list_fill(index_list *list, size_t count, uint32_t value);

/* The stages, in order. The first sorts items into groups: by key, by node, or else by content. */
state_status group_items(pairing *p);

/* Pairs the old and new items of each group, so that as many as may be keep their order. */
state_status pair_groups(pairing *p);

/* Pairs containers that are left over with those that they seem to be edits of. */
state_status pair_alike(pairing *p);

#endif
