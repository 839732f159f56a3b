/*
 * A slot is a value as a node stores it: 16 bytes, the last of which has the tag. A string of up to
 * 14 bytes is in the slot itself, with zeros after it. Slots with the same bits therefore
 * hold the same value, and scalars need no allocation and no count.
 *
 *      0               8                        15
 *     +---------------+------------------------+-----------+
 *     | number or     | aux: a text's length,  | tag       |
 *     | pointer       | or where a chunk ends  |           |
 *     +---------------+------------------------+-----------+
 *     | a short string, then NUL               | size, tag |
 *     +----------------------------------------+-----------+
 */
#ifndef VALUE_SLOT_H
#define VALUE_SLOT_H

#include "base/compiler.h"
#include "base/span.h"

#include <stdatomic.h>
#include <stdint.h>

typedef enum {
    TAG_MISSING,
    TAG_NULL,
    TAG_BOOL,
    TAG_INT,
    TAG_DOUBLE,
    TAG_SHORT,

    /* From here on the slot points to something counted. */
    TAG_STRING = 8,
    TAG_DIGITS, /* a number that only its spelling holds exactly */
    TAG_LINK,
    TAG_FUNCTION,
    TAG_HOST,

    /* From here on it points to a node. */
    TAG_CHUNK, /* a part of a large container, never a value of its own */
    TAG_ARRAY,
    TAG_OBJECT
} tag;

enum { SHORT_MAX = 14, TAG_SHIFT = BIG_ENDIAN_HOST ? 0 : 56, AUX_SHIFT = BIG_ENDIAN_HOST ? 8 : 0 };

#define AUX_MAX ((UINT64_C(1) << 56) - 1)

/* The first member of everything that is shared. */
typedef struct {
    _Atomic uint32_t refs;
} counted;

typedef struct node node;
typedef struct blob blob;
typedef struct foreign foreign;

typedef struct {
    union {
        uint64_t bits;
        int64_t integer; /* also a bool, as 0 or 1 */
        double real;
        counted *counted;
        node *node;
        blob *blob;
        foreign *foreign;
    } as;
    uint64_t meta;
} slot;

static inline uint64_t slot_meta(tag t, uint64_t aux) {
    return (uint64_t)t << TAG_SHIFT | aux << AUX_SHIFT;
}

static inline tag slot_tag(slot s) {
    return (tag)(s.meta >> TAG_SHIFT & 15);
}

static inline uint64_t slot_aux(slot s) {
    return s.meta >> AUX_SHIFT & AUX_MAX;
}

static inline void slot_set_aux(slot *s, uint64_t aux) {
    s->meta = slot_meta(slot_tag(*s), aux);
}

static inline bool slot_is_counted(slot s) {
    return slot_tag(s) >= TAG_STRING;
}

static inline bool slot_is_node(slot s) {
    return slot_tag(s) >= TAG_CHUNK;
}

static inline bool slot_identical(slot a, slot b) {
    return a.as.bits == b.as.bits && a.meta == b.meta;
}

/* `*to = s`, for a slot that has just been made and may be copied on at once. */
static inline void slot_store(slot *to, slot s) {
    STORE_WORDS(to, s.as.bits, s.meta);
}

static inline slot slot_missing(void) {
    return (slot){{0}, 0};
}

static inline slot slot_null(void) {
    return (slot){{0}, slot_meta(TAG_NULL, 0)};
}

static inline slot slot_bool(bool b) {
    return (slot){{.integer = b}, slot_meta(TAG_BOOL, 0)};
}

static inline slot slot_int(int64_t i) {
    return (slot){{.integer = i}, slot_meta(TAG_INT, 0)};
}

static inline slot slot_double(double d) {
    return (slot){{.real = d}, slot_meta(TAG_DOUBLE, 0)};
}

static inline slot slot_pointing(tag t, counted *target, uint64_t aux) {
    slot s = {{0}, slot_meta(t, aux)};
    s.as.counted = target;
    return s;
}

/* The last byte of a short string's slot. */
static inline uint64_t short_tag(size_t length) {
    return TAG_SHORT | length << 4;
}

/* `text` has at most SHORT_MAX bytes. */
static inline slot slot_short(span text) {
    const size_t first = MIN(text.length, sizeof(uint64_t));
    const uint64_t low = span_word((span){text.bytes, first});
    const uint64_t high =
        text.length > first ? span_word((span){text.bytes + first, text.length - first}) : 0;
    const uint64_t last = high | short_tag(text.length) << 56;
    return BIG_ENDIAN_HOST ? (slot){{__builtin_bswap64(low)}, __builtin_bswap64(last)}
                           : (slot){{low}, last};
}

static inline size_t slot_short_length(slot s) {
    return (size_t)(s.meta >> (TAG_SHIFT + 4) & 15);
}

static inline void counted_init(counted *c) {
    atomic_init(&c->refs, 1);
}

static inline void counted_retain(counted *c) {
    atomic_fetch_add_explicit(&c->refs, 1, memory_order_relaxed);
}

/* Takes or gives back references in bulk. The caller holds another one throughout. */
static inline void counted_adjust(counted *c, int32_t change) {
    atomic_fetch_add_explicit(&c->refs, (uint32_t)change, memory_order_relaxed);
}

/* Whether the caller's reference is the only one. If so, nobody else can make another. */
static inline bool counted_is_sole(counted *c) {
    return atomic_load_explicit(&c->refs, memory_order_acquire) == 1;
}

/* Gives up a reference. True if it was the last, and the caller must free the thing. */
static inline bool counted_drop(counted *c) {
    return counted_is_sole(c) || atomic_fetch_sub_explicit(&c->refs, 1, memory_order_acq_rel) == 1;
}

static inline slot slot_retain(slot s) {
    if (slot_is_counted(s))
        counted_retain(s.as.counted);
    return s;
}

/* Frees what a slot points to, which has no references left. Neither allocates nor recurses. */
void slot_destroy(slot s) FOR_PARTS(slot_destroy);

static inline void slot_release(slot s) {
    if (slot_is_counted(s) && counted_drop(s.as.counted))
        slot_destroy(s);
}

void slots_release(const slot *slots, size_t count);

#endif
