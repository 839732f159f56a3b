/* UTF-8 as in RFC 3629: no overlong forms, no surrogates, nothing above U+10FFFF. */
#ifndef BASE_UTF8_H
#define BASE_UTF8_H

#include "base/span.h"

#include <stdint.h>

/* The size of the character that `text` starts with, or 0 if it is malformed, cut or absent. */
size_t utf8_decode(span text, uint32_t *code_point);

/* Writes a scalar value and returns its size. It has no branch, and sets all four bytes. */
static inline size_t utf8_encode(uint32_t code_point, char out[4]) {
    static const uint32_t marks[] = {0, 0, 0xc0800000, 0xe0808000, 0xf0808080};
    const uint32_t c = code_point;
    const unsigned size = 1 + ((0x7f - c) >> 31) + ((0x7ff - c) >> 31) + ((0xffff - c) >> 31);
    const uint32_t if_ascii = ((0x7f - c) >> 31) - 1;
    const uint32_t sixes = (c & 0x3f) | (c & 0xfc0) << 2 | (c & 0x3f000) << 4 | c >> 18 << 24;
    const uint32_t bytes = (sixes | (c & if_ascii)) << (32 - 8 * size) | marks[size];
    out[0] = (char)(bytes >> 24);
    out[1] = (char)(bytes >> 16);
    out[2] = (char)(bytes >> 8);
    out[3] = (char)bytes;
    return size;
}

/* The length of the longest well-formed prefix. */
size_t utf8_valid_length(span text);

/* Quick for short ASCII. */
static inline bool utf8_is_valid(span text) {
    if (text.length <= 64) {
        uint64_t bits = span_word(text.length < 8 ? text : (span){text.bytes + text.length - 8, 8});
        for (size_t at = 0; at + 8 < text.length; at += 8)
            bits |= span_word((span){text.bytes + at, 8});
        if ((bits & UINT64_C(0x8080808080808080)) == 0)
            return true;
    }
    return utf8_valid_length(text) == text.length;
}

#endif
