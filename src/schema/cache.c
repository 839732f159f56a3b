#include "schema/cache.h"

/* The entries that a sweep may visit. About one entry in five is then dead, at most. */
enum { CREDIT_PER_USE = 16, CREDIT_PER_ENTRY = 4 };

/* Where the value's entry is listed, or the free place where it belongs. */
static uint32_t *listing_of(const answer_cache *cache, slot value) {
    const uint64_t mixed = (value.as.bits ^ value.meta * 31) * UINT64_C(0x9e3779b97f4a7c15);
    for (size_t at = (size_t)(mixed >> 32);; at++) {
        uint32_t *listing = &cache->table.items[at & (cache->table.count - 1)];
        if (*listing == 0 || slot_identical(cache->entries.items[*listing - 1].value, value))
            return listing;
    }
}

const answer *cache_find(const answer_cache *cache, slot value, question q) {
    const uint32_t number = cache->entries.count > 0 ? *listing_of(cache, value) : 0;
    const answer *a = number != 0 ? cache->entries.items[number - 1].answers : NULL;
    while (a != NULL && (a->question.rule != q.rule || a->question.keyword != q.keyword ||
                         a->question.variant != q.variant))
        a = a->next;
    return a;
}

/* Lists the entries anew. The table has the room that they need. */
static void relist(answer_cache *cache) {
    for (cache->table.count = 16; cache->table.count < 2 * cache->entries.count;)
        cache->table.count *= 2;
    memset(cache->table.items, 0, cache->table.count * sizeof *cache->table.items);
    for (size_t i = 0; i < cache->entries.count; i++)
        *listing_of(cache, cache->entries.items[i].value) = (uint32_t)i + 1;
}

static cache_entry *entry_for_value(answer_cache *cache, slot value) {
    const uint32_t known = cache->entries.count > 0 ? *listing_of(cache, value) : 0;
    if (known != 0)
        return &cache->entries.items[known - 1];
    const bool is_full = cache->entries.count >= cache->table.count / 2;
    if ((is_full && !VECTOR_RESERVE(&cache->table, MAX(cache->table.count, 16))) ||
        !VECTOR_PUSH(&cache->entries, (cache_entry){slot_retain(value), NULL}))
        return NULL;
    if (is_full)
        relist(cache);
    else
        *listing_of(cache, value) = (uint32_t)cache->entries.count;
    cache->credit += CREDIT_PER_ENTRY;
    return &cache->entries.items[cache->entries.count - 1];
}

state_status cache_add(answer_cache *cache, slot value, question q, size_t result) {
    cache_entry *entry = entry_for_value(cache, value);
    answer *a = entry != NULL ? mem_alloc(sizeof *a) : NULL;
    if (a == NULL)
        return STATE_ERR_NOMEM;
    *a = (answer){q, result, entry->answers};
    entry->answers = a;
    return STATE_OK;
}

static void forget_entry(cache_entry *entry) {
    for (answer *a = entry->answers, *next; a != NULL; a = next) {
        next = a->next;
        mem_free(a, sizeof *a);
    }
    slot_release(entry->value);
    entry->value = slot_missing();
}

/* It goes from new to old, since a child is dead only once its parent has been let go. */
void cache_tidy(answer_cache *cache) {
    cache->credit += CREDIT_PER_USE;
    if (cache->entries.count == 0 || cache->credit < cache->entries.count)
        return;
    cache->credit = 0;
    for (size_t i = cache->entries.count; i-- > 0;) {
        const slot value = cache->entries.items[i].value;
        if (!slot_is_counted(value) || counted_is_sole(value.as.counted))
            forget_entry(&cache->entries.items[i]);
    }
    size_t kept = 0;
    for (size_t i = 0; i < cache->entries.count; i++)
        if (slot_tag(cache->entries.items[i].value) != TAG_MISSING)
            cache->entries.items[kept++] = cache->entries.items[i];
    if (kept < cache->entries.count) {
        cache->entries.count = kept;
        relist(cache);
    }
}

void cache_free(answer_cache *cache) {
    for (size_t i = 0; i < cache->entries.count; i++)
        forget_entry(&cache->entries.items[i]);
    VECTOR_FREE(&cache->entries);
    VECTOR_FREE(&cache->table);
    *cache = (answer_cache){0};
}
