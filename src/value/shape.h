/*
 * A shape is the keys of one flat object, in order. It is immutable, and objects with the same keys
 * share one.
 *
 *     | refs | count | word 0 .. n-1 | end 0 .. n-1 | key 0, NUL, key 1, NUL ... |
 *
 * A key's word is the key itself with its length if it has up to 7 bytes, so that most look-ups
 * neither hash nor compare text. A longer key's word is its hash, and a match is verified.
 */
#ifndef VALUE_SHAPE_H
#define VALUE_SHAPE_H

#include "base/hash.h"
#include "value/slot.h"

#include <state/base.h>

enum { WORD_KEY_MAX = 7 };

typedef struct {
    span text;
    uint64_t word;
} hashed_key;

/* `bytes` is span_word() of the text, which has at most WORD_KEY_MAX. */
static inline hashed_key short_key(span text, uint64_t bytes) {
    return (hashed_key){text, bytes | text.length * (UINT64_C(1) << 56)};
}

static inline hashed_key key_of(span text) {
    if (text.length > WORD_KEY_MAX)
        return (hashed_key){text, hash_secret(text) | UINT64_C(1) << 63};
    return short_key(text, span_word(text));
}

/* Gives key_of() a string of up to WORD_KEY_MAX bytes, without calling strlen(), or else false. */
static ALWAYS_INLINE bool is_short_key(const char *string, hashed_key *out) {
    uint64_t word = 0;
#pragma GCC unroll 8
    for (size_t n = 0; n <= WORD_KEY_MAX; n++) {
        if (string[n] == '\0') {
            *out = short_key((span){string, n}, word);
            return true;
        }
        word |= (uint64_t)(unsigned char)string[n] << 8 * n;
    }
    return false;
}

static inline hashed_key key_of_string(const char *string) {
    hashed_key key;
    return is_short_key(string, &key) ? key : key_of(span_of(string));
}

static inline bool word_is_hash(uint64_t word) {
    return word >> 63 != 0;
}

static inline bool key_equal(const hashed_key *a, const hashed_key *b) {
    return a->word == b->word && (!word_is_hash(a->word) || span_equal(a->text, b->text));
}

typedef struct {
    counted counted;
    uint32_t count;
    uint64_t words[];
} shape;

/* Key `i`, which is NUL-terminated. */
static inline hashed_key shape_key(const shape *s, unsigned i) {
    const uint32_t *ends = (const uint32_t *)(s->words + s->count);
    const uint32_t start = i > 0 ? ends[i - 1] : 0;
    return (hashed_key){{(const char *)(ends + s->count) + start, ends[i] - start - 1},
                        s->words[i]};
}

bool shape_spells(const shape *s, unsigned i, span text) FOR_PARTS(shape_spells);

static inline bool shape_has_at(const shape *s, unsigned i, const hashed_key *key) {
    return s->words[i] == key->word &&
           (LIKELY(!word_is_hash(key->word)) || shape_spells(s, i, key->text));
}

/* The key's position, or -1. */
static inline int shape_find(const shape *s, const hashed_key *key) {
    for (unsigned i = 0; i < s->count; i++)
        if (shape_has_at(s, i, key))
            return (int)i;
    return -1;
}

/* The same keys in the same order. */
bool shapes_equal(const shape *a, const shape *b);

/*
 * The shapes that one parser or store made lately, to be used again. Each has one possible place.
 * The table starts at nothing, and grows once, when two shapes first want the same place.
 */
typedef struct {
    shape **shapes;
    size_t size;
} shape_cache;

static inline void shape_cache_init(shape_cache *cache) {
    *cache = (shape_cache){NULL, 0};
}

void shape_cache_clear(shape_cache *cache);

/* Collisions cost only sharing, so this hash needs no secret. It starts at the count of keys. */
static inline uint64_t shape_cache_mix(uint64_t mixed, uint64_t word) {
    return (mixed << 5 | mixed >> 59) + word;
}

static inline shape **shape_cache_place(const shape_cache *cache, uint64_t mixed) {
    const uint64_t spread = (mixed ^ mixed >> 32) * UINT64_C(0x9e3779b97f4a7c15);
    return &cache->shapes[(size_t)(spread >> 48) & (cache->size - 1)];
}

/* The only cached shape that may have the keys, borrowed, or NULL. */
static inline shape *shape_cache_guess(const shape_cache *cache, uint64_t mixed, size_t count) {
    shape *s = cache->size > 0 ? *shape_cache_place(cache, mixed) : NULL;
    return s != NULL && s->count == count ? s : NULL;
}

/* The cached shape with just these keys, borrowed, or NULL. */
shape *shape_cache_find(const shape_cache *cache, const hashed_key *keys, size_t count);

/* A reference to a shape of these distinct keys. It is shared through `cache`, if there is one. */
state_status shape_new(shape_cache *cache, const hashed_key *keys, size_t count, shape **out);

/* The same for the keys of `s`, which may be NULL, and then a new one; or without one of them. */
state_status shape_with(shape_cache *cache, const shape *s, const hashed_key *key, shape **out);
state_status shape_without(shape_cache *cache, const shape *s, unsigned gone, shape **out);

/* The keys of `a` and then those of `b`. */
state_status shape_joined(const shape *a, const shape *b, shape **out);

/* The bytes that it takes. */
size_t shape_size(const shape *s);

/* Harmless on NULL. */
void shape_release(shape *s);

#endif
