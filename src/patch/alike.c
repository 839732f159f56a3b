/*
 * Finds the edited items among those that have no equal.
 *
 * A container's traits are its first few values, each with the keys that lead to it. A trait that
 * just one old item has, such as an id or a title, is a vote for that item. Each old item goes to
 * the new one that gives it most votes.
 */
#include "patch/pairing.h"

#include "base/error.h"

enum { MIN_TRAITS = 2, MAX_TRAITS = 32, ALL_TRAITS = 1 << 20 };

typedef struct {
    uint64_t hashes[MAX_TRAITS];
    state_value values[MAX_TRAITS];
    size_t count;
} traits;

typedef struct {
    uint32_t hash;  /* never 0 in use */
    uint32_t owner; /* NO_ITEM if there are several */
} trait_entry;

typedef struct {
    trait_entry *table;
    size_t size;
    size_t traits_each;
    index_list votes; /* for each old item, those of its partner */
} election;

static bool is_candidate(const item *it) {
    return it->bond == BOND_NONE && !it->keyed && value_is_node(it->value);
}

/* Breadth first, so that one large member does not crowd out the others. */
static void collect_traits(state_value v, size_t limit, traits *out) {
    out->hashes[0] = value_kind(v);
    out->values[0] = v;
    out->count = 1;
    for (size_t parent = 0; parent < out->count && out->count < limit; parent++) {
        if (!value_is_node(out->values[parent]))
            continue;
        uint64_t position = 0;
        const node *leaf = next_leaf(value_node(out->values[parent]), &position);
        for (unsigned i = 0; leaf != NULL && i < leaf->count && out->count < limit; i++) {
            const state_value child = value_of(&leaf->slots[i]);
            const uint64_t key = leaf->kind == NODE_MEMBERS ? leaf->shape->words[i] : 0;
            const uint64_t content = value_is_node(child) ? value_kind(child) : state_hash(child);
            out->hashes[out->count] = hash_join(hash_join(out->hashes[parent], key), content);
            out->values[out->count++] = child;
        }
    }
}

/* The entry of a trait, or the empty one where it belongs. */
static trait_entry *find_trait(const election *e, uint32_t hash) {
    size_t at = hash_number(hash) & (e->size - 1);
    while (e->table[at].hash != 0 && e->table[at].hash != hash)
        at = (at + 1) & (e->size - 1);
    return &e->table[at];
}

static uint32_t short_hash(uint64_t hash) {
    return (uint32_t)(hash >> 32 ^ hash << 1) | 1;
}

static void enter(election *e, uint32_t old, const traits *t) {
    for (size_t i = 0; i < t->count; i++) {
        const uint32_t hash = short_hash(t->hashes[i]);
        trait_entry *entry = find_trait(e, hash);
        *entry = (trait_entry){hash, entry->hash == 0 || entry->owner == old ? old : NO_ITEM};
    }
}

/* The old item with most votes, or NO_ITEM. */
static uint32_t count_votes(const election *e, const traits *t, uint32_t *most) {
    uint32_t owners[MAX_TRAITS];
    uint32_t winner = NO_ITEM;
    size_t count = 0;
    *most = 0;
    for (size_t i = 0; i < t->count; i++) {
        const trait_entry *entry = find_trait(e, short_hash(t->hashes[i]));
        if (entry->hash == 0 || entry->owner == NO_ITEM)
            continue;
        owners[count++] = entry->owner;
        uint32_t votes = 0;
        for (size_t earlier = 0; earlier < count; earlier++)
            votes += owners[earlier] == entry->owner;
        if (votes > *most) {
            *most = votes;
            winner = entry->owner;
        }
    }
    return winner;
}

static void vote(pairing *p, election *e, uint32_t young, const traits *t) {
    uint32_t votes;
    const uint32_t old = count_votes(e, t, &votes);
    item *items = p->items.items;
    if (old == NO_ITEM || items[old].gap != items[young].gap || votes <= e->votes.items[old])
        return;
    if (items[old].bond != BOND_NONE)
        items[items[old].partner].bond = BOND_NONE;
    e->votes.items[old] = votes;
    pair(p, old, young, BOND_ALIKE);
}

static void hold_election(pairing *p, election *e) {
    traits t;
    for (uint32_t i = 0; i < p->items.count; i++) {
        if (!is_candidate(&p->items.items[i]))
            continue;
        collect_traits(p->items.items[i].value, e->traits_each, &t);
        if (side_of(p, i) == OLD)
            enter(e, i, &t);
        else
            vote(p, e, i, &t);
    }
}

state_status pair_alike(pairing *p) {
    size_t candidates[2] = {0, 0};
    for (uint32_t i = 0; i < p->items.count; i++)
        candidates[side_of(p, i)] += is_candidate(&p->items.items[i]);
    if (candidates[OLD] == 0 || candidates[NEW] == 0)
        return STATE_OK;

    const size_t share = ALL_TRAITS / MAX(candidates[OLD], candidates[NEW]);
    election e = {.traits_each = MAX(MIN_TRAITS, MIN(MAX_TRAITS, share))};
    e.size = table_size(candidates[OLD] * e.traits_each);
    TRY(index_list_fill(&e.votes, p->old_count, 0));
    e.table = mem_zeroed(e.size * sizeof *e.table);
    const state_status status = e.table != NULL ? STATE_OK : STATE_ERR_NOMEM;
    if (status == STATE_OK)
        hold_election(p, &e);
    mem_free(e.table, e.size * sizeof *e.table);
    VECTOR_FREE(&e.votes);
    return status;
}
