/* From the bytes of a file to well-formed UTF-8, which is all that the reader sees. */
#ifndef JSON_ENCODING_H
#define JSON_ENCODING_H

#include "base/buffer.h"
#include "json/vectors.h"

/* Text as code units of 1, 2 or 4 bytes, without its byte-order mark. */
typedef struct {
    span bytes;
    size_t width;
    bool big_endian;
} encoded;

/* Goes by the byte-order mark, or else by the zeros around the first character. */
encoded encoding_detect(span input);

static inline size_t unit_count(const encoded *text) {
    return text->bytes.length / text->width;
}

/* Zero past the end. */
uint32_t unit_at(const encoded *text, size_t index);

/* *out views the input itself if that is UTF-8, and `storage` otherwise. */
state_status encoding_decode(span input, vector_width width, buffer *storage, span *out);

/* Fills an empty buffer with well-formed UTF-8 `text`, in the encoding of `model` and with its
 * mark. */
state_status encoding_encode_like(span model, span text, buffer *out);

static inline bool is_surrogate(uint32_t unit) {
    return unit >= 0xd800 && unit <= 0xdfff;
}

/* The character that two UTF-16 units stand for, or 0 if they are not a pair. */
static inline uint32_t join_surrogates(uint32_t high, uint32_t low) {
    if (high >> 10 != 0xd800 >> 10 || low >> 10 != 0xdc00 >> 10)
        return 0;
    return 0x10000 + ((high & 0x3ff) << 10 | (low & 0x3ff));
}

#endif
