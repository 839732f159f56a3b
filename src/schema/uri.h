/* URI references, as in RFC 3986. They are only names here: nothing is fetched. */
#ifndef SCHEMA_URI_H
#define SCHEMA_URI_H

#include "base/buffer.h"

/* Each part has its punctuation, as in "https:", "//host", "?query" and "#name", or is empty. */
typedef struct {
    span scheme, authority, path, query, fragment;
} uri_parts;

/* Any text can be taken apart. */
uri_parts uri_split(span text);

/* Sets `out` to what `reference` names, without its fragment. `base` may itself be relative. */
state_status uri_resolve(span base, span reference, buffer *out);

/* Sets `out` to the fragment of `reference`, without the # and with %XX decoded. */
state_status uri_fragment(span reference, buffer *out);

/* The value of a hexadecimal digit, or -1. */
static inline int hex_digit_value(char c) {
    if (c >= '0' && c <= '9')
        return c - '0';
    return (c | 0x20) >= 'a' && (c | 0x20) <= 'f' ? (c | 0x20) - 'a' + 10 : -1;
}

/* Whether `c` is in `set`. NUL is in none. */
static inline bool is_among(char c, const char *set) {
    return c != '\0' && strchr(set, c) != NULL;
}

/* Takes `length` bytes off the front of *text. */
static inline span span_take(span *text, size_t length) {
    const span taken = {text->bytes, length};
    *text = (span){text->bytes + length, text->length - length};
    return taken;
}

/* Takes the front of *text, up to the first of `stops` that is not within `skip` bytes. */
span span_take_until(span *text, size_t skip, const char *stops);

static inline bool span_starts_with(span text, const char *prefix) {
    return text.length >= strlen(prefix) && memcmp(text.bytes, prefix, strlen(prefix)) == 0;
}

#endif
