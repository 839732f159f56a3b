/*
 * The keys that a document repeats.
 *
 * Most JSON is written by programs, so its objects have the same keys in the same order, with the
 * same spaces around them. The reader therefore remembers a key with its lead: all the text from
 * the opening brace or the previous value up to the key's own value.
 *
 *     [{"id": 1, "tags": []}, {"id": 2, "tags": []}]
 *       ^^^^^^ ^^^^^^^^^^      ^^^^^^ ^^^^^^^^^^
 *
 * Known keys form a tree. Each has a few guesses at the key that comes next in its object, and a
 * few at the first key of an object in its value. Where the text starts with a guess's lead, one
 * comparison has replaced finding the comma, the quotes and the colon, and unescaping and hashing
 * the key. That is sound because the same bytes were read the ordinary way before, in the same
 * state of the grammar. Whatever is no guess, and so every error, is read the ordinary way.
 *
 * The way through the tree spells an object's keys. So a known key at which an object has ended
 * keeps that object as a model, and the next one to end there takes its shapes without a look-up.
 *
 * Keys that never come again, as in a map of ids, must cost little. An object leaves the tree at
 * its first new key and goes on at `unknown`, which has no next keys, so each object adds one key
 * at most. The number of keys is also limited by the length of the text that has been read.
 */
#ifndef JSON_KNOWN_KEYS_H
#define JSON_KNOWN_KEYS_H

#include "base/arena.h"
#include "value/node.h"
#include "json/vectors.h"

enum { GUESSES = 4, LEAD_WINDOW = 2 * VECTOR_SIZE };

typedef struct known_key known_key;

/* The likeliest first, and NULL after the last. */
typedef struct {
    known_key *keys[GUESSES];
} guesses;

struct known_key {
    span lead; /* views the text, at a place where the key was */
    hashed_key key;
    guesses next, inside;
    node *model;   /* an object that has just the keys up to this one, or NULL */
    shape *shape;  /* the model's, if that is flat ... */
    int32_t spare; /* ... and references to it that were taken in bulk, to save atomic operations */
    const known_key *previous; /* in its object, or NULL */
    known_key *same_bucket, *older;
};

/* All zero is an empty tree. */
typedef struct {
    known_key unknown;
    known_key **buckets; /* by their hash, the length of their lead and `previous` */
    known_key *newest;
    size_t count;
    size_t oldest_at, paused_until; /* positions in the text */
    arena memory;
} known_keys;

/* LEAD_WINDOW bytes can be read at `at`. The lead is earlier in the same text, so there too. */
static ALWAYS_INLINE bool starts_with_lead(const char *at, const char *end, span lead) {
    if (UNLIKELY(lead.length > LEAD_WINDOW))
        return lead.length <= (size_t)(end - at) && memcmp(at, lead.bytes, lead.length) == 0;
    const uint8_t *const mask = mask_of_first(lead.length);
    byte_vector differences = {0};
    for (size_t i = 0; i < LEAD_WINDOW; i += VECTOR_SIZE)
        differences |= (vector_load(at + i) ^ vector_load(lead.bytes + i)) & vector_load(mask + i);
    return mark_bits(differences == 0) == bits_of_first(VECTOR_SIZE);
}

/* The guess whose lead is at `at`, or NULL. A guess that is right moves up by one. */
static ALWAYS_INLINE known_key *find_guess(guesses *g, const char *at, const char *end) {
    known_key *k = g->keys[0];
    if (k == NULL || LIKELY(starts_with_lead(at, end, k->lead)))
        return k;
    for (unsigned i = 1; i < GUESSES && (k = g->keys[i]) != NULL; i++) {
        if (starts_with_lead(at, end, k->lead)) {
            g->keys[i] = g->keys[i - 1];
            return g->keys[i - 1] = k;
        }
    }
    return NULL;
}

/*
 * Gives the known key for one that was read the ordinary way, and makes it one of the guesses `g`.
 * A key that is new is at most noted, and gives `unknown`. NULL if there is no memory.
 */
known_key *known_keys_meet(known_keys *known, guesses *g, const known_key *previous, span lead,
                           const hashed_key *key, size_t position);

/* A tree this large is cleared before it meets another key. */
enum { KNOWN_KEYS_MAX = 2048 };

void known_keys_clear(known_keys *known);

/* `k` has no model yet. */
void known_key_set_model(known_key *k, node *object);

/* A reference to the key's shape. */
static ALWAYS_INLINE shape *known_key_take_shape(known_key *k) {
    enum { AT_ONCE = 256 };
    if (UNLIKELY(k->spare == 0)) {
        counted_adjust(&k->shape->counted, AT_ONCE);
        k->spare = AT_ONCE;
    }
    k->spare--;
    return k->shape;
}

#endif
