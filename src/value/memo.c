#include "value/memo.h"

#include "base/error.h"

enum { MEMO_FIRST_CAPACITY = 64, MEMO_CAPACITY_MAX = 1 << 25 };

static bool memo_keys_equal(const memo_key *a, const memo_key *b) {
    return memcmp(a, b, sizeof *a) == 0;
}

static bool memo_entry_is_free(const memo_entry *entry) {
    return memo_keys_equal(&entry->key, &(memo_key){0});
}

/* The key's entry, or the free one where it belongs. */
static memo_entry *memo_entry_for(const memo *m, const memo_key *key) {
    const uint64_t odd = UINT64_C(0x9e3779b97f4a7c15);
    const uint64_t hash = (((key->d * odd + key->c) * odd + key->b) * odd + key->a) * odd;
    for (uint32_t i = (uint32_t)(hash >> 39);; i++) {
        memo_entry *entry = &m->entries[i & (m->capacity - 1)];
        if (memo_entry_is_free(entry) || memo_keys_equal(&entry->key, key))
            return entry;
    }
}

/* This and memo_insert() stay out of the frames of recursive callers, also in a one-file build. */
NOINLINE const uint64_t *memo_search(const memo *m, uint64_t a, uint64_t b, uint64_t c,
                                     uint64_t d) {
    const memo_entry *entry = memo_entry_for(m, &(memo_key){a, b, c, d});
    return memo_entry_is_free(entry) ? NULL : &entry->result;
}

/* The caller does not fail with it, so the last error stays as it is. */
static NOINLINE bool memo_grow(memo *m) {
    if (m->capacity == MEMO_CAPACITY_MAX)
        return false;
    memo larger = {m->steps, NULL, m->count, MAX(2 * m->capacity, MEMO_FIRST_CAPACITY)};
    saved_error saved;
    error_save(&saved);
    larger.entries = mem_zeroed(larger.capacity * sizeof *larger.entries);
    if (larger.entries == NULL) {
        (void)error_restore(&saved);
        return false;
    }
    for (uint32_t i = 0; i < m->capacity; i++)
        if (!memo_entry_is_free(&m->entries[i]))
            *memo_entry_for(&larger, &m->entries[i].key) = m->entries[i];
    memo_free(m);
    *m = larger;
    return true;
}

NOINLINE void memo_insert(memo *m, uint64_t a, uint64_t b, uint64_t c, uint64_t d,
                          uint64_t result) {
    const memo_key key = {a, b, c, d};
    if (m->count >= m->capacity / 2 && !memo_grow(m))
        return;
    memo_entry *entry = memo_entry_for(m, &key);
    m->count += memo_entry_is_free(entry);
    *entry = (memo_entry){key, result};
}

bool repetition_search(repetition *r, uint64_t a, uint64_t b, uintptr_t scope) {
    const memo_key key = {a, b, scope, 1};
    if (memo_find(&r->seen, key) != NULL)
        return true;
    memo_add(&r->seen, key, 0);
    return false;
}

COLD state_status repetition_refuse(void) {
    return FAIL(STATE_ERR_LIMIT,
                "the value holds the same parts in too many places: going through all of "
                "them would repeat more than %d steps",
                REPEATS_SPARE);
}
