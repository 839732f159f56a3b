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

static inline uint32_t hex_digit(char c) {
    return hex_digits[(unsigned char)c] - 1U;
}

/* The number in a \uXXXX at `at`, or else at least NOT_A_UNIT. */
static inline uint32_t escaped_unit(const char *at, const char *end) {
    if (end - at < UNIT_ESCAPE_SIZE || at[0] != '\\' || at[1] != 'u')
        return NOT_A_UNIT;
    return hex_digit(at[2]) << 12 | hex_digit(at[3]) << 8 | hex_digit(at[4]) << 4 |
           hex_digit(at[5]);
}

/* Decodes the escape at *at, and moves both pointers on. False if no sound one is there. */
static inline bool read_escape(const char **at, const char *end, char **to) {
    if (end - *at < 2 || **at != '\\')
        return false;
    const char byte = escaped_bytes[(unsigned char)(*at)[1]];
    if (byte != '\0') {
        *(*to)++ = byte;
        *at += 2;
        return true;
    }
    uint32_t c = escaped_unit(*at, end);
    if (c >= NOT_A_UNIT)
        return false;
    if (is_surrogate(c)) {
        c = join_surrogates(c, escaped_unit(*at + UNIT_ESCAPE_SIZE, end));
        if (c == 0)
            return false;
        *at += UNIT_ESCAPE_SIZE;
    }
    *at += UNIT_ESCAPE_SIZE;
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
            const uint64_t marks = mark_special(word);
            const unsigned plain = marks == 0 ? WORD_SIZE : first_marked(marks);
            word_store(to, word);
            at += plain;
            to += plain;
            more = marks == 0 || read_escape(&at, end, &to);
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
