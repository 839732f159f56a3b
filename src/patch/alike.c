/*
 * Finds the edited items among those that have no equal.
 *
 * A container's traits are the values in it, each with the keys that lead to it. A trait that just
 * one old item has, such as an id or a title, is a vote for that item. Each old item goes to the
 * new one that gives it most votes.
 *
 * The table of traits is bounded, so each old item may add only a few. A trait that is there
 * already takes no room, and so an id is found behind any number of fields that all records have in
 * common.
 */
#include "patch/pairing.h"

#include "base/error.h"

enum {
    TRAITS_READ = 1024, /* of one item */
    MIN_TRAITS = 2, /* the new entries that an item may add, which are its share of ALL_TRAITS */
    MAX_TRAITS = 32,
    ALL_TRAITS = 1 << 20
};

typedef struct {
    uint64_t hash;
    state_value value;
} trait;

typedef VECTOR(trait) traits;

typedef struct {
    uint32_t hash;  /* never 0 in use */
    uint32_t owner; /* NO_ITEM if there are several */
} trait_entry;

typedef struct {
    trait_entry *table;
    size_t size;
    size_t room; /* how many more entries may be added for now */
    size_t traits_each;
    index_list votes; /* for each old item, those of its partner */
} election;

static bool is_candidate(const item *it) {
    return it->bond == BOND_NONE && !it->keyed && value_is_node(it->value);
}

/* Breadth first, so that one large member does not crowd out the others. */
static state_status collect_traits(state_value v, traits *out) {
    out->count = 0;
    if (!VECTOR_PUSH(out, (trait){value_kind(v), v}))
        return STATE_ERR_NOMEM;
    for (size_t at = 0; at < out->count && out->count < TRAITS_READ; at++) {
        const trait parent = out->items[at];
        uint64_t position = 0;
        const node *leaf;
        while (value_is_node(parent.value) && out->count < TRAITS_READ &&
               (leaf = next_leaf(value_node(parent.value), &position)) != NULL) {
            if (!VECTOR_RESERVE(out, leaf->count))
                return STATE_ERR_NOMEM;
            for (unsigned i = 0; i < leaf->count; i++) {
                const state_value child = value_of(&leaf->slots[i]);
                const uint64_t key = leaf->kind == NODE_MEMBERS ? leaf->shape->words[i] : 0;
                const uint64_t content =
                    value_is_node(child) ? value_kind(child) : state_hash(child);
                out->items[out->count++] =
                    (trait){hash_join(hash_join(parent.hash, key), content), child};
            }
        }
    }
    return STATE_OK;
}

/* The entry of a trait, or the empty one where it belongs. */
static trait_entry *find_trait(const election *e, uint32_t hash) {
    size_t at = (size_t)hash_number(hash) & (e->size - 1);
    while (e->table[at].hash != 0 && e->table[at].hash != hash)
        at = (at + 1) & (e->size - 1);
    return &e->table[at];
}

static uint32_t short_hash(uint64_t hash) {
    return (uint32_t)(hash >> 32 ^ hash << 1) | 1;
}

/* The first item has room for all its traits, since nothing is known yet of which are common. */
static state_status open_table(election *e, size_t items, const traits *first) {
    e->room = first->count;
    e->size = table_size(e->room + items * e->traits_each);
    e->table = mem_zeroed(e->size * sizeof *e->table);
    return e->table != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

static void enter_candidate(election *e, uint32_t old, const traits *t) {
    e->room += e->traits_each;
    for (size_t i = 0; i < t->count; i++) {
        const uint32_t hash = short_hash(t->items[i].hash);
        trait_entry *entry = find_trait(e, hash);
        if (entry->hash == 0 && e->room > 0) {
            *entry = (trait_entry){hash, old};
            e->room--;
        } else if (entry->hash != 0 && entry->owner != old) {
            entry->owner = NO_ITEM;
        }
    }
}

/* The old item with most votes, or NO_ITEM. */
static uint32_t count_votes(const election *e, const traits *t, uint32_t *most) {
    uint32_t owners[MAX_TRAITS];
    uint32_t winner = NO_ITEM;
    size_t count = 0;
    *most = 0;
    for (size_t i = 0; i < t->count && count < MAX_TRAITS; i++) {
        const trait_entry *entry = find_trait(e, short_hash(t->items[i].hash));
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
    pair_up(p, old, young, BOND_ALIKE);
}

/* The old items come first, so the table is complete before the first vote. */
static state_status hold_election(pairing *p, election *e, size_t old_candidates, traits *t) {
    for (uint32_t i = 0; i < p->items.count; i++) {
        if (!is_candidate(&p->items.items[i]))
            continue;
        TRY(collect_traits(p->items.items[i].value, t));
        if (e->table == NULL)
            TRY(open_table(e, old_candidates, t));
        if (side_of(p, i) == OLD)
            enter_candidate(e, i, t);
        else
            vote(p, e, i, t);
    }
    return STATE_OK;
}

state_status pair_alike(pairing *p) {
    size_t candidates[2] = {0, 0};
    for (uint32_t i = 0; i < p->items.count; i++)
        candidates[side_of(p, i)] += is_candidate(&p->items.items[i]);
    if (candidates[OLD] == 0 || candidates[NEW] == 0)
        return STATE_OK;

    const size_t share = ALL_TRAITS / MAX(candidates[OLD], candidates[NEW]);
    election e = {.traits_each = MAX(MIN_TRAITS, MIN(MAX_TRAITS, share))};
    TRY(index_list_fill(&e.votes, p->old_count, 0));
    traits t = {0};
    const state_status status = hold_election(p, &e, candidates[OLD], &t);
    VECTOR_FREE(&t);
    mem_free(e.table, e.size * sizeof *e.table);
    VECTOR_FREE(&e.votes);
    return status;
}
