#include "base/utf8.h"

static bool is_continuation(unsigned char byte) {
    return (byte & 0xc0) == 0x80;
}

/* One branch for each size, since text keeps to one size for long stretches. */
static inline size_t decode(const unsigned char *b, size_t length, uint32_t *c) {
    if (b[0] < 0x80) {
        *c = b[0];
        return 1;
    }
    if (b[0] < 0xc2 || length < 2 || !is_continuation(b[1]))
        return 0;
    *c = (b[0] & 0x1fU) << 6 | (b[1] & 0x3fU);
    if (b[0] < 0xe0)
        return 2;
    if (length < 3 || !is_continuation(b[2]))
        return 0;
    *c = *c << 6 | (b[2] & 0x3fU);
    if (b[0] < 0xf0)
        return *c >= 0x800 && (*c < 0xd800 || *c > 0xdfff) ? 3 : 0;
    if (length < 4 || !is_continuation(b[3]))
        return 0;
    *c = (*c & 0xffff) << 6 | (b[3] & 0x3fU);
    return *c >= 0x10000 && *c <= 0x10ffff ? 4 : 0;
}

size_t utf8_decode(span text, uint32_t *code_point) {
    uint32_t c = 0;
    const size_t size =
        text.length > 0 ? decode((const unsigned char *)text.bytes, text.length, &c) : 0;
    if (size > 0)
        *code_point = c;
    return size;
}

static bool is_ascii_word(const char *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return (word & UINT64_C(0x8080808080808080)) == 0;
}

size_t utf8_valid_length(span text) {
    const unsigned char *const bytes = (const unsigned char *)text.bytes;
    size_t at = 0;
    while (at < text.length) {
        uint32_t c;
        const size_t size = decode(bytes + at, text.length - at, &c);
        if (size == 0)
            break;
        at += size;
        while (size == 1 && text.length - at >= 8 && is_ascii_word(text.bytes + at))
            at += 8;
    }
    return at;
}
