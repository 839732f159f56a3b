#include "json/encoding.h"

#include "base/error.h"
#include "base/utf8.h"
#include "json/diagnose.h"
#include "json/words.h"

enum { BYTE_ORDER_MARK = 0xfeff, LAST_CODE_POINT = 0x10ffff };

uint32_t unit_at(const encoded *text, size_t index) {
    if (index >= unit_count(text))
        return 0;
    const unsigned char *const bytes = (const unsigned char *)text->bytes.bytes;
    uint32_t unit = 0;
    for (size_t i = 0; i < text->width; i++)
        unit =
            unit << 8 | bytes[index * text->width + (text->big_endian ? i : text->width - 1 - i)];
    return unit;
}

static bool is_ascii(uint32_t unit) {
    return unit > 0 && unit < 0x80;
}

/* JSON starts and ends in ASCII. One stray NUL in UTF-8 must not pass for a wider encoding. */
static bool looks_right(const encoded *text) {
    if (!is_ascii(unit_at(text, 0)))
        return false;
    const bool whole = text->bytes.length % text->width == 0;
    return is_ascii(unit_at(text, 1)) || (whole && is_ascii(unit_at(text, unit_count(text) - 1)));
}

static span without_first(span text, size_t count) {
    return (span){text.bytes + count, text.length - count};
}

encoded encoding_detect(span input) {
    const encoded candidates[] = {
        {input, 4, false}, {input, 4, true}, {input, 2, false}, {input, 2, true}};
    for (size_t i = 0; i < COUNT_OF(candidates); i++) {
        encoded text = candidates[i];
        if (unit_at(&text, 0) == BYTE_ORDER_MARK)
            text.bytes = without_first(input, text.width);
        else if (!looks_right(&text))
            continue;
        return text;
    }
    const bool marked = starts_with(input.bytes, input.bytes + input.length, "\xef\xbb\xbf");
    return (encoded){without_first(input, marked ? 3 : 0), 1, false};
}

/* Appends up to the first fault, so the end of `out` is the place of an error. */
static state_status transcode(const encoded *text, buffer *out) {
    const size_t count = unit_count(text);
    const int bits = 8 * (int)text->width;
    size_t i = 0;
    for (; i < count; i++) {
        uint32_t c = unit_at(text, i);
        if (text->width == 2 && is_surrogate(c)) {
            if (i + 1 == count && c < 0xdc00)
                break;
            const uint32_t joined = join_surrogates(c, unit_at(text, ++i));
            c = joined != 0 ? joined : c;
        }
        if (is_surrogate(c) || c > LAST_CODE_POINT)
            return FAIL(STATE_ERR_SYNTAX, "the UTF-%d text is damaged: 0x%X is not a character",
                        bits, (unsigned)c);
        if (!VECTOR_RESERVE(out, 4))
            return STATE_ERR_NOMEM;
        out->count += utf8_encode(c, out->items + out->count);
    }
    if (i * text->width < text->bytes.length)
        return FAIL(STATE_ERR_SYNTAX, "the UTF-%d text is cut short inside a character", bits);
    return STATE_OK;
}

state_status encoding_decode(span input, vector_width width, buffer *storage, span *out) {
    const encoded text = encoding_detect(input);
    if (text.width == 1) {
        *out = text.bytes;
        const size_t valid = valid_text_length(*out, width);
        return valid == out->length ? STATE_OK : diagnose_bytes(*out, out->bytes + valid);
    }
    const state_status status = transcode(&text, storage);
    *out = buffer_span(storage);
    return status == STATE_ERR_SYNTAX ? locate_error(*out, out->bytes + out->length) : status;
}

static state_status append_unit(const encoded *like, uint32_t unit, buffer *out) {
    char bytes[4];
    for (size_t i = 0; i < like->width; i++)
        bytes[like->big_endian ? like->width - 1 - i : i] = (char)(unit >> 8 * i);
    return buffer_append(out, (span){bytes, like->width});
}

static state_status append_wide(const encoded *like, span text, buffer *out) {
    while (text.length > 0) {
        uint32_t c = 0;
        text = without_first(text, utf8_decode(text, &c));
        if (like->width == 2 && c > 0xffff) {
            TRY(append_unit(like, 0xd800 + ((c - 0x10000) >> 10), out));
            c = 0xdc00 + (c & 0x3ff);
        }
        TRY(append_unit(like, c, out));
    }
    return STATE_OK;
}

state_status encoding_encode_like(span model, span text, buffer *out) {
    const encoded like = encoding_detect(model);
    TRY(buffer_append(out, (span){model.bytes, model.length - like.bytes.length}));
    if (like.width == 1)
        return buffer_append(out, text);
    TRY(append_wide(&like, text, out));
    const encoded seen = encoding_detect(buffer_span(out));
    if (seen.width == like.width && seen.big_endian == like.big_endian)
        return STATE_OK;

    /* The new text has too little ASCII at its ends to be known without a mark. */
    out->count = 0;
    TRY(append_unit(&like, BYTE_ORDER_MARK, out));
    return append_wide(&like, text, out);
}
