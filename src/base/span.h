/* A view of bytes, which may hold NUL and need not end in one. */
#ifndef BASE_SPAN_H
#define BASE_SPAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef struct {
    const char *bytes;
    size_t length;
} span;

static inline span span_of(const char *string) {
    return (span){string, strlen(string)};
}

static inline bool span_equal(span a, span b) {
    return a.length == b.length && (a.length == 0 || memcmp(a.bytes, b.bytes, a.length) == 0);
}

/* Orders by bytes, a prefix first. */
static inline int span_compare(span a, span b) {
    const size_t common = a.length < b.length ? a.length : b.length;
    const int order = common == 0 ? 0 : memcmp(a.bytes, b.bytes, common);
    return order != 0 ? order : (a.length > b.length) - (a.length < b.length);
}

/* Compiles to one load where the machine has that byte order. */
static inline uint32_t little_endian_32(const unsigned char *b) {
    return b[0] | (uint32_t)b[1] << 8 | (uint32_t)b[2] << 16 | (uint32_t)b[3] << 24;
}

/* At most 8 bytes as a number, the first lowest. It reads nothing beyond them, and has no loop. */
static inline uint64_t span_word(span text) {
    const unsigned char *b = (const unsigned char *)text.bytes;
    const size_t n = text.length;
    if (n >= 4)
        return little_endian_32(b) | (uint64_t)little_endian_32(b + n - 4) << 8 * (n - 4);
    if (n == 0)
        return 0;
    return b[0] | (uint64_t)b[n / 2] << 8 * (n / 2) | (uint64_t)b[n - 1] << 8 * (n - 1);
}

/* memcpy() that needs no call for up to 32 bytes. */
static inline void span_copy(char *to, span from) {
    const size_t n = from.length;
    if (n > 32) {
        memcpy(to, from.bytes, n);
    } else if (n >= 16) {
        memcpy(to, from.bytes, 16);
        memcpy(to + n - 16, from.bytes + n - 16, 16);
    } else if (n >= 8) {
        memcpy(to, from.bytes, 8);
        memcpy(to + n - 8, from.bytes + n - 8, 8);
    } else if (n >= 4) {
        memcpy(to, from.bytes, 4);
        memcpy(to + n - 4, from.bytes + n - 4, 4);
    } else if (n > 0) {
        to[0] = from.bytes[0];
        to[n / 2] = from.bytes[n / 2];
        to[n - 1] = from.bytes[n - 1];
    }
}

#endif
