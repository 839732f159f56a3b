#include "json/unescape.h"

#include "base/utf8.h"
#include "json/encoding.h"

enum { UNIT_ESCAPE_SIZE = 6, NOT_A_UNIT = 0x10000 };

static const char escaped_bytes[256] = {['"'] = '"',  ['\\'] = '\\', ['/'] = '/',  ['b'] = '\b',
                                        ['f'] = '\f', ['n'] = '\n',  ['r'] = '\r', ['t'] = '\t'};

/* One more than the digit's value, so that 0 is left for the other bytes. */
static const uint8_t hex_digits[256] = {
    ['0'] = 1,  ['1'] = 2,  ['2'] = 3,  ['3'] = 4,  ['4'] = 5,  ['5'] = 6,  ['6'] = 7,  ['7'] = 8,
    ['8'] = 9,  ['9'] = 10, ['a'] = 11, ['b'] = 12, ['c'] = 13, ['d'] = 14, ['e'] = 15, ['f'] = 16,
    ['A'] = 11, ['B'] = 12, ['C'] = 13, ['D'] = 14, ['E'] = 15, ['F'] = 16};

static inline uint32_t hex_digit(uint64_t lowest_byte) {
    return hex_digits[lowest_byte & 0xff] - 1U;
}

/* The number in four hex digits, the first in the lowest byte, or else at least NOT_A_UNIT. */
static inline uint32_t hex_unit(uint64_t digits) {
    return hex_digit(digits) << 12 | hex_digit(digits >> 8) << 8 | hex_digit(digits >> 16) << 4 |
           hex_digit(digits >> 24);
}

/* Likewise for a \uXXXX at `at`. */
static inline uint32_t escaped_unit(const char *at, const char *end) {
    const uint64_t word = word_before(at, end);
    return (word & 0xffff) == ('\\' | 'u' << 8) ? hex_unit(word >> 16) : NOT_A_UNIT;
}

/*
 * Decodes the escape at *at, whose bytes are in `word`, and moves both pointers on. False if it is
 * not sound. The two kinds of escape mix freely in text, so no branch tells them apart.
 */
static inline bool read_escape(uint64_t word, const char **at, const char *end, char **to) {
    const unsigned char letter = (unsigned char)(word >> 8);
    const uint32_t if_unit = -(uint32_t)(letter == 'u');
    uint32_t c = (hex_unit(word >> 16) & if_unit) | (unsigned char)escaped_bytes[letter];
    if (UNLIKELY(c >= NOT_A_UNIT || (c | if_unit) == 0))
        return false;
    if (UNLIKELY(is_surrogate(c))) {
        c = join_surrogates(c, escaped_unit(*at + UNIT_ESCAPE_SIZE, end));
        if (c == 0)
            return false;
        *at += UNIT_ESCAPE_SIZE;
    }
    *at += 2 + (if_unit & (UNIT_ESCAPE_SIZE - 2));
    *to += utf8_encode(c, *to);
    return true;
}

const char *unescape(const char *at, const char *end, buffer *out) {
    enum { STEP_ROOM = 2 * WORD_SIZE };
    bool more = true;
    for (out->count = 0; more;) {
        if (!VECTOR_RESERVE(out, (size_t)16 * STEP_ROOM))
            return NULL;
        char *to = out->items + out->count;
        const char *const full = out->items + out->capacity - STEP_ROOM;
        while (more && to < full) {
            const uint64_t word = word_before(at, end);
            if ((word & 0xff) == '\\') {
                more = read_escape(word, &at, end, &to);
                continue;
            }
            const uint64_t marks = mark_special(word);
            const unsigned plain = marks == 0 ? WORD_SIZE : first_marked(marks);
            word_store(to, word);
            at += plain;
            to += plain;
            more = plain > 0;
        }
        out->count = (size_t)(to - out->items);
    }
    return at;
}

need string_need(const char *at, const char *end) {
    if (byte_before(at, end) != '\\')
        return NEED_STRING_END;
    return is_surrogate(escaped_unit(at, end)) ? NEED_SURROGATE : NEED_ESCAPE;
}
