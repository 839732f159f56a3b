#include "json/known_keys.h"

#include "value/index.h"

enum { BUCKET_BITS = 9, BUCKETS = 1 << BUCKET_BITS };

/*
 * The tree may have FIRST_KEYS, and one more for each BYTES_A_KEY of text since the oldest. When
 * keys come faster than that, few of them can be repeats, and the reader stops looking for a while.
 */
enum { FIRST_KEYS = 128, BYTES_A_KEY = 512, PAUSE_BYTES = 16384 };

static known_key **key_bucket(known_keys *known, const known_key *previous, span lead,
                              const hashed_key *key) {
    const uint64_t mixed = (index_hash(key) ^ (uintptr_t)previous) + ((uint64_t)lead.length << 32);
    return &known->buckets[mixed * UINT64_C(0x9e3779b97f4a7c15) >> (64 - BUCKET_BITS)];
}

static void add_guess(guesses *g, known_key *k) {
    known_key **place = g->keys;
    while (*place != NULL && *place != k && place < &g->keys[GUESSES - 1])
        place++;
    *place = k;
}

known_key *known_keys_meet(known_keys *known, guesses *g, const known_key *previous, span lead,
                           const hashed_key *key, size_t position) {
    if (known->buckets == NULL) {
        known->buckets = mem_zeroed(BUCKETS * sizeof(known_key *));
        if (known->buckets == NULL)
            return NULL;
        known->oldest_at = position;
    }
    known_key **const bucket = key_bucket(known, previous, lead, key);
    for (known_key *k = *bucket; k != NULL; k = k->same_bucket) {
        if (k->previous == previous && k->lead.length == lead.length && key_equal(&k->key, key)) {
            k->lead = lead;
            add_guess(g, k);
            return k;
        }
    }
    if (known->count >= FIRST_KEYS + (position - known->oldest_at) / BYTES_A_KEY) {
        known->paused_until = position + PAUSE_BYTES;
        return &known->unknown;
    }
    known_key *const k = arena_alloc(&known->memory, sizeof *k);
    if (k == NULL)
        return NULL;
    *k = (known_key){.lead = lead,
                     .key = *key,
                     .previous = previous,
                     .same_bucket = *bucket,
                     .older = known->newest};
    *bucket = known->newest = k;
    known->count++;
    return &known->unknown;
}

void known_key_set_model(known_key *k, node *object) {
    counted_retain(&object->counted);
    k->model = object;
    k->shape = node_is_leaf(object) ? object->shape : NULL;
}

void known_keys_clear(known_keys *known) {
    if (known->buckets == NULL)
        return;
    for (const known_key *k = known->newest; k != NULL; k = k->older) {
        if (k->spare > 0)
            counted_adjust(&k->shape->counted, -k->spare);
        if (k->model != NULL)
            slot_release(slot_of_node(TAG_OBJECT, k->model));
    }
    mem_free(known->buckets, BUCKETS * sizeof(known_key *));
    arena_free(&known->memory);
    *known = (known_keys){0};
}
