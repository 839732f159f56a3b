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

#endif
