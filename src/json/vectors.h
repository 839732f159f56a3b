/*
 * Text, 16 or 32 bytes at a time.
 *
 * SSE2 and NEON are part of their architectures, so what uses them is inline. AVX2 is looked for at
 * run time and is reached by a call, which only a long stretch of text repays. Vectors never read
 * beyond the text: the plain code does its last bytes, and on any other machine all of it.
 */
#ifndef JSON_VECTORS_H
#define JSON_VECTORS_H

#include "base/compiler.h"
#include "base/span.h"

#if defined(__SSE2__)
#include <emmintrin.h>
#define HAS_VECTORS 1
#elif defined(__ARM_NEON) && !BIG_ENDIAN_HOST
#include <arm_neon.h>
#define HAS_VECTORS 1
#else
#define HAS_VECTORS 0
#endif

/* A machine that has one of these has those before it. */
typedef enum { VECTORS_NONE, VECTORS_128, VECTORS_256 } vector_width;

vector_width widest_vectors(void);

/* utf8_valid_length(), with vectors of a width that this machine has. */
size_t valid_text_length(span text, vector_width width);

enum { VECTOR_SIZE = 16 };

typedef uint8_t byte_vector __attribute__((vector_size(VECTOR_SIZE)));

/* What comparing two vectors gives: all bits set in each byte for which it holds. */
typedef int8_t byte_marks __attribute__((vector_size(VECTOR_SIZE)));

static ALWAYS_INLINE byte_vector vector_load(const void *bytes) {
    byte_vector v;
    memcpy(&v, bytes, sizeof v);
    return v;
}

/* Marks as a number, with MARK_BITS for each byte and the first lowest. */
#if defined(__SSE2__)
enum { MARK_BITS = 1 };

static ALWAYS_INLINE uint64_t mark_bits(byte_marks marks) {
    return (uint32_t)_mm_movemask_epi8((__m128i)marks);
}
#elif HAS_VECTORS
enum { MARK_BITS = 4 };

/* NEON cannot gather one bit of each byte, but a narrowing shift keeps four. */
static ALWAYS_INLINE uint64_t mark_bits(byte_marks marks) {
    return vget_lane_u64(vreinterpret_u64_u8(vshrn_n_u16((uint16x8_t)marks, 4)), 0);
}
#else
enum { MARK_BITS = 1 };

static inline uint64_t mark_bits(byte_marks marks) {
    uint64_t bits = 0;
    for (unsigned i = 0; i < VECTOR_SIZE; i++)
        bits |= (uint64_t)(marks[i] & 1) << i;
    return bits;
}
#endif

/* The bits of the first `count` bytes, which is not 0. */
static ALWAYS_INLINE uint64_t bits_of_first(unsigned count) {
    return UINT64_MAX >> (64 - count * MARK_BITS);
}

/* The position of the first marked byte. There is one. */
static ALWAYS_INLINE size_t first_mark(uint64_t bits) {
    return (unsigned)__builtin_ctzll(bits) / MARK_BITS;
}

/* The bytes that cannot stand for themselves in a JSON string, found as mark_special() does. */
static ALWAYS_INLINE uint64_t special_bits(byte_vector v) {
    return mark_bits(((v ^ 0x02) <= 0x20) | (v == '\\'));
}

/* Two vectors' worth of set bytes and then as many zeros. A mask is a load from the right place. */
extern const uint8_t mask_bytes[4 * VECTOR_SIZE];

/* The start of a mask whose first `count` bytes are set. `count` is at most 2 * VECTOR_SIZE. */
static ALWAYS_INLINE const uint8_t *mask_of_first(size_t count) {
    return mask_bytes + (size_t)2 * VECTOR_SIZE - count;
}

#endif
