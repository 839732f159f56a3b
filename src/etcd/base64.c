#include "etcd/base64.h"

#include "base/error.h"

static const char base64_digits[] =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

state_status base64_encode(buffer *out, span bytes) {
    if (!VECTOR_RESERVE(out, (bytes.length + 2) / 3 * 4 + 1))
        return STATE_ERR_NOMEM;
    const unsigned char *from = (const unsigned char *)bytes.bytes;
    char *to = out->items + out->count;
    for (size_t i = 0; i < bytes.length; i += 3, to += 4) {
        const size_t have = MIN(bytes.length - i, 3);
        uint32_t group = 0;
        for (size_t k = 0; k < 3; k++)
            group = group << 8 | (k < have ? from[i + k] : 0U);
        for (size_t k = 0; k < 4; k++)
            to[k] = (char)(k <= have ? base64_digits[group >> (18 - 6 * k) & 63] : '=');
    }
    *to = '\0';
    out->count = (size_t)(to - out->items);
    return STATE_OK;
}

state_status base64_decode(buffer *out, span text) {
    enum { NO_DIGIT = 0xff };
    unsigned char values[256];
    memset(values, NO_DIGIT, sizeof values);
    for (unsigned char i = 0; i < 64; i++)
        values[(unsigned char)base64_digits[i]] = i;

    size_t length = text.length;
    while (length > 0 && text.length - length < 2 && text.bytes[length - 1] == '=')
        length--;
    if (!VECTOR_RESERVE(out, length / 4 * 3 + 3))
        return STATE_ERR_NOMEM;

    char *to = out->items + out->count;
    uint32_t bits = 0;
    unsigned bit_count = 0, seen = 0;
    for (size_t i = 0; i < length; i++) {
        const unsigned value = values[(unsigned char)text.bytes[i]];
        seen |= value;
        bits = bits << 6 | value;
        bit_count += 6;
        if (bit_count >= 8) {
            bit_count -= 8;
            *to++ = (char)(bits >> bit_count & 0xff);
        }
    }
    const bool valid = seen != NO_DIGIT && text.length % 4 == 0;
    if (valid)
        out->count = (size_t)(to - out->items);
    out->items[out->count] = '\0';
    return valid ? STATE_OK : FAIL(STATE_ERR_SYNTAX, "a key or a value is not base64");
}
