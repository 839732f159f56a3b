/* Text, eight bytes at a time. In a word the first byte is the lowest, on every machine. */
#ifndef BASE_WORD_H
#define BASE_WORD_H

#include "base/compiler.h"

#include <string.h>

enum { WORD_SIZE = 8 };

#define EACH_BYTE(byte) (UINT64_C(0x0101010101010101) * (byte))

static inline uint64_t word_load(const char *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return BIG_ENDIAN_HOST ? __builtin_bswap64(word) : word;
}

static inline void word_store(char *bytes, uint64_t word) {
    word = BIG_ENDIAN_HOST ? __builtin_bswap64(word) : word;
    memcpy(bytes, &word, sizeof word);
}

/* Sets the top bit of each byte that is `wanted`, and no other bit. */
static inline uint64_t mark_each(uint64_t word, unsigned char wanted) {
    const uint64_t unlike = word ^ EACH_BYTE(wanted);
    return ~(((unlike & EACH_BYTE(0x7f)) + EACH_BYTE(0x7f)) | unlike) & EACH_BYTE(0x80);
}

/* One digit of n < 10^8 in each byte, by halving three times: into fours, pairs and ones. */
static inline uint64_t spread_digits(uint64_t n) {
    const uint64_t fours = n / 10000 | n % 10000 << 32;
    const uint64_t hundreds = fours * 10486 >> 20 & UINT64_C(0x0000007f0000007f);
    const uint64_t pairs = hundreds | (fours - hundreds * 100) << 16;
    const uint64_t tens = pairs * 103 >> 10 & UINT64_C(0x000f000f000f000f);
    return tens | (pairs - tens * 10) << 8;
}

/* Spells n < 10^8 without leading zeros, and with NULs after it. */
static inline uint64_t decimal_word(uint64_t n, size_t *length) {
    const uint64_t digits = spread_digits(n);
    const unsigned zeros = (unsigned)__builtin_ctzll(digits | UINT64_C(1) << 56) / 8;
    *length = WORD_SIZE - zeros;
    return (digits | EACH_BYTE('0')) >> 8 * zeros;
}

#endif
