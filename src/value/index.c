#include "value/index.h"

#include "base/error.h"
#include "value/open.h"

/* The position is odd, so that no leaf starts exactly where the entries of a hash do. */
static slot entry_of(uint32_t hash, uint64_t serial) {
    const uint64_t low = (serial << 1 | 1) & ((UINT64_C(1) << SERIAL_BITS) - 1);
    return (slot){{first_position(hash) | low}, slot_meta(TAG_INT, serial)};
}

state_status index_insert(ledger *l, slot *index, uint32_t hash, uint64_t serial) {
    if (!slot_is_node(*index)) {
        node *first = open_new(NODE_ITEMS, FANOUT);
        if (first == NULL)
            return STATE_ERR_NOMEM;
        *index = slot_of_node(TAG_CHUNK, first);
    }

    const slot entry = entry_of(hash, serial);
    spine s;
    TRY(spine_open(l, index, INDEX_WIDTH, entry.as.bits, FOR_INSERT, &s));
    const bool full = spine_leaf(&s)->as.node->count == FANOUT;
    node *leaf = node_thaw(l, spine_leaf(&s), !full);
    if (leaf == NULL || !ledger_reserve(l))
        return STATE_ERR_NOMEM;
    const unsigned i = entries_before(leaf, entry.as.bits);
    if (!full) {
        open_insert(leaf, i, entry);
        return STATE_OK;
    }
    node *right = open_split(leaf, i, entry, false);
    if (right == NULL)
        return STATE_ERR_NOMEM;
    const uint64_t end = entry.as.bits - s.offset + spine_leaf_width(&s);
    return spine_add_leaf(l, &s, right, end - right->slots[0].as.bits, false);
}

state_status index_remove(ledger *l, slot *index, const index_cursor *c) {
    spine s;
    TRY(spine_open(l, index, INDEX_WIDTH, c->leaf.start, FOR_REMOVAL, &s));
    node *leaf = node_thaw(l, spine_leaf(&s), 0);
    if (leaf == NULL)
        return STATE_ERR_NOMEM;
    open_take(leaf, c->next - 1);
    return spine_mend(l, &s);
}

/* Hashes are uniform: dealt out by their top bits, they are all but sorted. */
static state_status sort_hashes(const hash_list *unsorted, hash_list *out) {
    const size_t count = unsorted->count;
    const unsigned bits = 62 - (unsigned)__builtin_clzll(count | 8);
    const size_t piles = (size_t)1 << bits;
    uint32_t *starts = mem_zeroed((piles + 1) * sizeof *starts);
    if (starts == NULL || !VECTOR_RESERVE(out, count)) {
        mem_free(starts, (piles + 1) * sizeof *starts);
        return STATE_ERR_NOMEM;
    }
    for (size_t i = 0; i < count; i++)
        starts[(unsorted->items[i] >> (64 - bits)) + 1]++;
    for (size_t pile = 1; pile < piles; pile++)
        starts[pile] += starts[pile - 1];
    for (size_t i = 0; i < count; i++)
        out->items[starts[unsorted->items[i] >> (64 - bits)]++] = unsorted->items[i];
    mem_free(starts, (piles + 1) * sizeof *starts);

    for (size_t i = 1; i < count; i++) {
        const uint64_t item = out->items[i];
        size_t to = i;
        for (; to > 0 && out->items[to - 1] > item; to--)
            out->items[to] = out->items[to - 1];
        out->items[to] = item;
    }
    out->count = count;
    return STATE_OK;
}

state_status hash_list_of(const hashed_key *keys, size_t count, hash_list *out) {
    hash_list unsorted = {0};
    out->count = 0;
    if (!VECTOR_RESERVE(&unsorted, count))
        return STATE_ERR_NOMEM;
    for (; unsorted.count < count; unsorted.count++)
        unsorted.items[unsorted.count] =
            (uint64_t)index_hash(&keys[unsorted.count]) << 32 | unsorted.count;
    const state_status status = sort_hashes(&unsorted, out);
    VECTOR_FREE(&unsorted);
    return status;
}

static slot listed_entry(const hash_list *list, size_t i) {
    return entry_of((uint32_t)(list->items[i] >> 32), list->items[i] & UINT32_MAX);
}

state_status index_build(const hash_list *sorted, slot *index) {
    leaf_list leaves = {0};
    state_status status = STATE_OK;
    uint64_t start = 0;
    for (size_t first = 0; status == STATE_OK && first < sorted->count; first += FANOUT) {
        const size_t size = MIN(sorted->count - first, FANOUT);
        slot entries[FANOUT];
        for (size_t i = 0; i < size; i++)
            entries[i] = listed_entry(sorted, first + i);
        const uint64_t end =
            first + size < sorted->count ? listed_entry(sorted, first + size).as.bits : INDEX_WIDTH;
        status = leaf_list_add(&leaves, leaf_new(NODE_ITEMS, entries, size), end - start);
        start = end;
    }
    return tree_build(&leaves, status, index);
}
