#include "base/utf8.h"

size_t utf8_decode(span text, uint32_t *code_point) {
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    if (text.length == 0)
        return 0;
    const unsigned char *b = (const unsigned char *)text.bytes;
    if (b[0] < 0x80) {
        *code_point = b[0];
        return 1;
    }
    const size_t size = 2U + (b[0] >= 0xe0) + (b[0] >= 0xf0);
    if (b[0] < 0xc0 || b[0] > 0xf4 || size > text.length)
        return 0;
    uint32_t c = b[0] & (0x7fU >> size);
    for (size_t i = 1; i < size; i++) {
        if ((b[i] & 0xc0) != 0x80)
            return 0;
        c = c << 6 | (b[i] & 0x3fU);
    }
    if (c < least[size] || c > 0x10ffff || (c >= 0xd800 && c <= 0xdfff))
        return 0;
    *code_point = c;
    return size;
}

size_t utf8_encode(uint32_t code_point, char out[4]) {
    static const unsigned char lead[] = {0, 0, 0xc0, 0xe0, 0xf0};
    const size_t size = 1U + (code_point >= 0x80) + (code_point >= 0x800) + (code_point >= 0x10000);
    for (size_t i = size - 1; i > 0; i--) {
        out[i] = (char)(0x80 | (code_point & 0x3f));
        code_point >>= 6;
    }
    out[0] = (char)(lead[size] | code_point);
    return size;
}

static bool is_ascii_word(const char *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return (word & UINT64_C(0x8080808080808080)) == 0;
}

size_t utf8_valid_length(span text) {
    size_t at = 0;
    while (at < text.length) {
        if (text.length - at >= 8 && is_ascii_word(text.bytes + at)) {
            at += 8;
        } else if ((unsigned char)text.bytes[at] < 0x80) {
            at++;
        } else {
            uint32_t code_point;
            const size_t size = utf8_decode((span){text.bytes + at, text.length - at}, &code_point);
            if (size == 0)
                break;
            at += size;
        }
    }
    return at;
}
