#include "json/vectors.h"

#include "base/utf8.h"

#define EIGHT_SET 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff

_Alignas(64) const uint8_t mask_bytes[4 * VECTOR_SIZE] = {EIGHT_SET, EIGHT_SET, EIGHT_SET,
                                                          EIGHT_SET};

/* Text is checked in blocks, each of which looks back at the bytes before it. */
enum { UTF8_BLOCK = 64, UTF8_LOOK_BACK = 3 };

/*
 * Whether a byte may stand where it does depends only on the three before it, so a vector of bytes
 * is checked against three more that are loaded one, two and three bytes earlier:
 *
 *   - It is a continuation byte exactly if one of those starts a character that reaches this far.
 *   - It is not C0, C1 or above F4, which start nothing.
 *   - After E0 and F0 the low continuation bytes would make an overlong form, after ED the high
 *     ones a surrogate, and after F4 the high ones a number above U+10FFFF.
 *
 * A block of ASCII, with ASCII before it, needs none of that. NAME gives the start of the first
 * block from `at` on that has a fault or does not fit before `end`.
 */
#define DEFINE_UTF8_SKIPPER(NAME, SIZE, ANY_HIGH_BIT)                                        \
    static const char *NAME(const char *at, const char *end) {                               \
        typedef uint8_t bytes __attribute__((vector_size(SIZE), aligned(1), may_alias));     \
        typedef int8_t marks __attribute__((vector_size(SIZE)));                             \
        for (; end - at >= UTF8_BLOCK; at += UTF8_BLOCK) {                                   \
            bytes all = *(const bytes *)(at - UTF8_LOOK_BACK);                               \
            _Pragma("GCC unroll 4") for (int i = 0; i < UTF8_BLOCK; i += (SIZE)) all |=      \
                *(const bytes *)(at + i);                                                    \
            if (LIKELY(!ANY_HIGH_BIT((marks)all)))                                           \
                continue;                                                                    \
            marks faults = {0};                                                              \
            for (const char *v = at; v < at + UTF8_BLOCK; v += (SIZE)) {                     \
                const bytes b = *(const bytes *)v, b1 = *(const bytes *)(v - 1);             \
                const bytes b2 = *(const bytes *)(v - 2), b3 = *(const bytes *)(v - 3);      \
                const marks below_90 = (marks)b < -0x70, below_a0 = (marks)b < -0x60;        \
                faults |= ((marks)b < -0x40) ^ ((b1 >= 0xc0) | (b2 >= 0xe0) | (b3 >= 0xf0)); \
                faults |= ((b | 1) == 0xc1) | (b >= 0xf5);                                   \
                faults |= ((b1 == 0xe0) & below_a0) | ((b1 == 0xed) & ~below_a0);            \
                faults |= ((b1 == 0xf0) & below_90) | ((b1 == 0xf4) & ~below_90);            \
            }                                                                                \
            if (ANY_HIGH_BIT(faults))                                                        \
                break;                                                                       \
        }                                                                                    \
        return at;                                                                           \
    }

#define ANY_HIGH_BIT_OF_128(v) (mark_bits((v) < 0) != 0)
DEFINE_UTF8_SKIPPER(skip_utf8_by_128, 16, ANY_HIGH_BIT_OF_128)

#if defined(__SSE2__)
#include <immintrin.h>

#define ANY_HIGH_BIT_OF_256(v) (_mm256_movemask_epi8((__m256i)(v)) != 0)
__attribute__((target("avx2"))) DEFINE_UTF8_SKIPPER(skip_utf8_by_256, 32, ANY_HIGH_BIT_OF_256)

    vector_width widest_vectors(void) {
    return __builtin_cpu_supports("avx2") ? VECTORS_256 : VECTORS_128;
}
#else
#define skip_utf8_by_256 skip_utf8_by_128

vector_width widest_vectors(void) {
    return HAS_VECTORS ? VECTORS_128 : VECTORS_NONE;
}
#endif

/*
 * The plain code checks the first characters, so that the first block has something to look back
 * at. It takes over again at the last character that starts before the blocks stop, since they
 * cannot tell whether that one is whole, and so it is also what finds the place of a fault.
 */
size_t valid_text_length(span text, vector_width width) {
    enum { HEAD = 8 };
    if (width == VECTORS_NONE || text.length < HEAD + UTF8_BLOCK)
        return utf8_valid_length(text);
    const char *const end = text.bytes + text.length;
    const char *at = text.bytes + utf8_valid_length((span){text.bytes, HEAD});
    if (at - text.bytes < UTF8_LOOK_BACK)
        return (size_t)(at - text.bytes);
    at = width == VECTORS_256 ? skip_utf8_by_256(at, end) : skip_utf8_by_128(at, end);
    do
        at--;
    while ((*at & 0xc0) == 0x80);
    return (size_t)(at - text.bytes) + utf8_valid_length((span){at, (size_t)(end - at)});
}
