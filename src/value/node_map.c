#include "value/node_map.h"

state_status node_map_reset(node_map *m, size_t count) {
    const unsigned bits = 65 - (unsigned)__builtin_clzll(count | 1);
    const size_t size = (size_t)1 << bits;
    m->entries.count = 0;
    if (!VECTOR_RESERVE(&m->entries, size))
        return STATE_ERR_NOMEM;
    memset(m->entries.items, 0, size * sizeof *m->entries.items);
    m->entries.count = size;
    m->shift = 64 - bits;
    return STATE_OK;
}

/* The node's entry, or the free one where it belongs. */
static node_map_entry *entry_for(const node_map *m, const node *key) {
    size_t i = (size_t)((uintptr_t)key * UINT64_C(0x9e3779b97f4a7c15) >> m->shift);
    while (m->entries.items[i].key != NULL && m->entries.items[i].key != key)
        i = (i + 1) & (m->entries.count - 1);
    return &m->entries.items[i];
}

void node_map_put(node_map *m, const node *key, size_t number) {
    *entry_for(m, key) = (node_map_entry){key, number};
}

const size_t *node_map_get(const node_map *m, const node *key) {
    const node_map_entry *entry = entry_for(m, key);
    return entry->key != NULL ? &entry->number : NULL;
}

void node_map_free(node_map *m) {
    VECTOR_FREE(&m->entries);
}
