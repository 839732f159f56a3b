#include "json/escape.h"

/* What a byte is written as, with the length in the last place, so that one move writes any. */
typedef struct {
    char text[WORD_SIZE - 1];
    uint8_t length;
} spelling;

/* clang-format off */
#define SHORT(letter) {{'\\', letter}, 2}
#define LONG(hex) {"\\u00" hex, 6}
#define SAME(c) {{(char)(c)}, 1}
#define SAME_4(c) SAME(c), SAME((c) + 1), SAME((c) + 2), SAME((c) + 3)
#define SAME_16(c) SAME_4(c), SAME_4((c) + 4), SAME_4((c) + 8), SAME_4((c) + 12)

static const spelling spellings[256] = {
    LONG("00"), LONG("01"), LONG("02"), LONG("03"), LONG("04"), LONG("05"), LONG("06"), LONG("07"),
    SHORT('b'), SHORT('t'), SHORT('n'), LONG("0b"), SHORT('f'), SHORT('r'), LONG("0e"), LONG("0f"),
    LONG("10"), LONG("11"), LONG("12"), LONG("13"), LONG("14"), LONG("15"), LONG("16"), LONG("17"),
    LONG("18"), LONG("19"), LONG("1a"), LONG("1b"), LONG("1c"), LONG("1d"), LONG("1e"), LONG("1f"),
    SAME(' '), SAME('!'), SHORT('"'), SAME('#'), SAME_4(0x24), SAME_4(0x28), SAME_4(0x2c),
    SAME_16(0x30), SAME_16(0x40),
    SAME_4(0x50), SAME_4(0x54), SAME_4(0x58), SHORT('\\'), SAME(']'), SAME('^'), SAME('_'),
    SAME_16(0x60), SAME_16(0x70), SAME_16(0x80), SAME_16(0x90), SAME_16(0xa0),
    SAME_16(0xb0), SAME_16(0xc0), SAME_16(0xd0), SAME_16(0xe0), SAME_16(0xf0)};
/* clang-format on */

static inline char *spell_escaped(char *to, char byte) {
    const spelling *const s = &spellings[(unsigned char)byte];
    memcpy(to, s, sizeof *s);
    return to + s->length;
}

char *escape(char *to, span text) {
    const char *at = text.bytes;
    const char *const end = at + text.length;
    for (; end - at >= WORD_SIZE; at += WORD_SIZE) {
        const uint64_t word = word_load(at);
        if (mark_special(word) == 0) {
            word_store(to, word);
            to += WORD_SIZE;
        } else {
#pragma GCC unroll 8
            for (int i = 0; i < WORD_SIZE; i++)
                to = spell_escaped(to, at[i]);
        }
    }
    /* If the last eight bytes are plain, some of them are merely written twice. */
    if (text.length >= WORD_SIZE && mark_special(word_load(end - WORD_SIZE)) == 0) {
        to += end - at;
        memcpy(to - WORD_SIZE, end - WORD_SIZE, WORD_SIZE);
        return to;
    }
    while (at < end)
        to = spell_escaped(to, *at++);
    return to;
}
