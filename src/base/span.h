/* A view of bytes, which may hold NUL and need not end in one. */
#ifndef BASE_SPAN_H
#define BASE_SPAN_H

#include <stdbool.h>
#include <stddef.h>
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

/* memcpy() of at most 16 bytes, as two overlapping moves instead of a call. */
static inline void copy_short(char *to, span from) {
    const size_t n = from.length;
    if (n >= 8) {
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
