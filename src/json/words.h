/* JSON text by the word and by the byte, without reading past its end. */
#ifndef JSON_WORDS_H
#define JSON_WORDS_H

#include "base/span.h"
#include "base/word.h"

/* word_load() that stops at `end`, and has zeros for the rest. */
static inline uint64_t word_before(const char *bytes, const char *end) {
    if (LIKELY(end - bytes >= WORD_SIZE))
        return word_load(bytes);
    uint64_t word = 0;
    while (end > bytes)
        word = word << 8 | (unsigned char)*--end;
    return word;
}

/* The byte at `bytes`, or NUL at the end. */
static inline unsigned char byte_before(const char *bytes, const char *end) {
    return LIKELY(bytes < end) ? (unsigned char)*bytes : 0;
}

/* The position of the first byte that is not zero. There is one. */
static inline unsigned first_marked(uint64_t marks) {
    return (unsigned)__builtin_ctzll(marks) / 8;
}

/*
 * Marks the first byte that cannot stand for itself in a JSON string: a quote, a backslash or a
 * control character. Marks after the first mean nothing.
 */
static inline uint64_t mark_special(uint64_t word) {
    /* Flipping bit 1 moves the quote next to the control characters. */
    const uint64_t quote_or_control = (word ^ EACH_BYTE(0x02)) - EACH_BYTE(0x21);
    const uint64_t backslash = (word ^ EACH_BYTE('\\')) - EACH_BYTE(1);
    return (quote_or_control | backslash) & ~word & EACH_BYTE(0x80);
}

static inline bool is_digit(unsigned char c) {
    return c >= '0' && c <= '9';
}

static inline bool is_space(unsigned char c) {
    return c == ' ' || c == '\n' || c == '\r' || c == '\t';
}

static inline bool starts_with(const char *bytes, const char *end, const char *prefix) {
    const size_t length = strlen(prefix);
    return (size_t)(end - bytes) >= length && memcmp(bytes, prefix, length) == 0;
}

#endif
