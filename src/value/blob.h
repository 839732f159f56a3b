/* Counted text: long strings, links, and numbers that keep their digits. */
#ifndef VALUE_BLOB_H
#define VALUE_BLOB_H

#include "base/utf8.h"
#include "value/slot.h"

#include <state/base.h>

#define TEXT_MAX ((size_t)1 << 31)

/* The length is in whatever points here. Digits have an `estimate` after the NUL. */
struct blob {
    counted counted;
    char bytes[];
};

static inline bool is_storable(span text) {
    return text.length <= TEXT_MAX && utf8_is_valid(text);
}

/* `t` is TAG_STRING or TAG_LINK. Nothing here checks that text is UTF-8. */
state_status blob_new(tag t, span text, slot *out);
void blob_free(slot s);

static inline state_status string_new(span text, slot *out) {
    if (text.length > SHORT_MAX)
        return blob_new(TAG_STRING, text, out);
    slot_store(out, slot_short(text));
    return STATE_OK;
}

/* `spelling` is a JSON number. `nearest` may be infinite or zero. */
state_status digits_new(span spelling, double nearest, slot *out);

typedef struct {
    double nearest;
    bool exact; /* the number counts as equal to `nearest` */
} estimate;

estimate digits_estimate(span spelling_in_blob);

/* The NUL-terminated text of a string, a link or digits. It may point into *s. */
static inline span slot_text(const slot *s) {
    if (slot_tag(*s) == TAG_SHORT)
        return (span){(const char *)s, slot_short_length(*s)};
    return (span){s->as.blob->bytes, (size_t)slot_aux(*s)};
}

#endif
