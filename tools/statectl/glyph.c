#include "glyph.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* The length of the UTF-8 character at the start of `bytes`, or 0 if there is none. */
static size_t decode(const unsigned char *bytes, size_t available, uint32_t *code) {
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    *code = bytes[0];
    if (*code < 0x80)
        return 1;
    size_t length = *code >= 0xf0 ? 4 : *code >= 0xe0 ? 3 : 2;
    if (*code < 0xc0 || *code >= 0xf8 || length > available)
        return 0;
    *code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (bytes[i] & 0x3fU);
    }
    bool surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code < least[length] || *code > 0x10ffff || surrogate ? 0 : length;
}

static bool is_control(uint32_t code) {
    return code < 0x20 || (code >= 0x7f && code <= 0x9f) ||
           (code >= 0x2028 && code <= 0x202e) || /* line breaks, and the direction of text */
           (code >= 0x2066 && code <= 0x2069) || code == 0xfffe || code == 0xffff;
}

glyph first_glyph(const char *text, size_t length) {
    uint32_t code;
    glyph g = {.length = decode((const unsigned char *)text, length, &code)};
    if (g.length == 0) {
        g.length = 1;
        snprintf(g.shown, sizeof g.shown, "\\x%02x", (unsigned char)*text);
    } else if (is_control(code)) {
        snprintf(g.shown, sizeof g.shown, "\\u%04x", (uint16_t)code);
    } else {
        memcpy(g.shown, text, g.length);
    }
    return g;
}
