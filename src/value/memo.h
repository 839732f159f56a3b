/*
 * Walks over values that share parts with themselves.
 *
 * Pushing an array onto itself 50 times makes 50 nodes, and 2^50 paths through them. No walk may
 * take them all, and ordinary walks should not pay for that. So each counts its steps, and only one
 * that has grown long begins to remember what it has seen. There are two ways to use that.
 *
 * A walk that gives one result, such as a hash, keeps the results of costly parts in a memo. It
 * then takes at most MEMO_WORTH steps for each slot that there is in memory.
 *
 * A walk that gives something for each path, such as a diff, cannot be shortened. It counts the
 * steps that it spends in parts that it has seen before, and is refused when they are too many.
 *
 * Without memory nothing is remembered, and a walk is only slower.
 */
#ifndef VALUE_MEMO_H
#define VALUE_MEMO_H

#include "value/value.h"

enum {
    MEMO_WARM_UP = 1 << 14, /* steps before anything is remembered */
    MEMO_WORTH = 1 << 8,    /* steps that make a result worth remembering */
    BYTES_PER_STEP = 64,    /* of text */
    STEPS_TO_OPEN = 16,     /* a container, for a walk that aligns or writes it */

    /* The repeated steps that any walk may take, and how many more for each new one. */
    REPEATS_SPARE = 1 << 20,
    REPEATS_PER_STEP = 100
};

/* Addresses, and whatever else a result depends on. They are not all 0. */
typedef struct {
    uint64_t a, b, c, d;
} memo_key;

typedef struct {
    memo_key key;
    uint64_t result;
} memo_entry;

/* All zero is a new one. What its keys point to must outlive it. */
typedef struct {
    uint64_t steps;
    memo_entry *entries; /* open addressing, at most half full */
    uint32_t count, capacity;
} memo;

/* A key travels in registers, to keep it out of the frames of walks that recurse 1,024 deep. */
const uint64_t *memo_search(const memo *m, uint64_t a, uint64_t b, uint64_t c, uint64_t d);
void memo_insert(memo *m, uint64_t a, uint64_t b, uint64_t c, uint64_t d, uint64_t result);

static ALWAYS_INLINE void memo_add(memo *m, memo_key key, uint64_t result) {
    memo_insert(m, key.a, key.b, key.c, key.d, result);
}

/* The result that was kept, or NULL. */
static ALWAYS_INLINE const uint64_t *memo_find(const memo *m, memo_key key) {
    return LIKELY(m->count == 0) ? NULL : memo_search(m, key.a, key.b, key.c, key.d);
}

/* Keeps a result if it was costly. `start` is what `steps` was before it was worked out. */
static ALWAYS_INLINE void memo_offer(memo *m, memo_key key, uint64_t start, uint64_t result) {
    if (UNLIKELY(m->steps > MEMO_WARM_UP) && m->steps - start >= MEMO_WORTH)
        memo_add(m, key, result);
}

/* Leaves a new one. */
static inline void memo_free(memo *m) {
    if (UNLIKELY(m->entries != NULL))
        mem_free_called(m->entries, m->capacity * sizeof *m->entries);
    *m = (memo){0};
}

/* All zero is a new one. */
typedef struct {
    memo seen;
    uint64_t repeats; /* of its steps */
} repetition;

bool repetition_search(repetition *r, uint64_t a, uint64_t b, uintptr_t scope);
state_status repetition_refuse(void);

/* Whether the walk has been at this pair of containers before, within `scope`, which may be 0. */
static inline bool repetition_at(repetition *r, state_value a, state_value b, uintptr_t scope) {
    return UNLIKELY(r->seen.steps > MEMO_WARM_UP) &&
           repetition_search(r, a.opaque[0], b.opaque[0], scope);
}

/* Counts steps in a pair that is `repeated` or not. STATE_ERR_LIMIT: too many are repeats. */
static inline state_status repetition_count(repetition *r, bool repeated, uint64_t steps) {
    r->seen.steps += steps;
    if (LIKELY(!repeated))
        return STATE_OK;
    r->repeats += steps;
    const uint64_t fresh = r->seen.steps - r->repeats - MEMO_WARM_UP;
    return r->repeats <= REPEATS_SPARE + REPEATS_PER_STEP * fresh ? STATE_OK : repetition_refuse();
}

/* Leaves a new one. */
static inline void repetition_free(repetition *r) {
    memo_free(&r->seen);
    r->repeats = 0;
}

#endif
