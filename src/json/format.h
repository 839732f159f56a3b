/* What the reader and the writer agree on. */
#ifndef JSON_FORMAT_H
#define JSON_FORMAT_H

#include "base/error.h"

#include <state/json.h>

#define JSON_MAX_SIZE ((size_t)1 << 31)

/*
 * A link is an object with this one key, in this very spelling. The writer never escapes a dollar
 * sign otherwise, so no data can be mistaken for a link.
 */
#define LINK_KEY "\"\\u0024link\""

static inline unsigned indent_of(unsigned flags) {
    return flags / STATE_JSON_INDENT(1) & 15;
}

static inline state_status check_flags(unsigned flags) {
    const unsigned known = STATE_JSON_RELAXED | STATE_JSON_UNIQUE_KEYS | STATE_JSON_SORT_KEYS |
                           STATE_JSON_SKIP_HOSTS | STATE_JSON_TABS | STATE_JSON_CRLF |
                           STATE_JSON_NEWLINE | STATE_JSON_KEEP_TEXT | STATE_JSON_OVERWRITE |
                           STATE_JSON_INDENT(15);
    if ((flags & ~known) != 0)
        return FAIL(STATE_ERR_ARGUMENT, "unknown JSON flags 0x%x", flags & ~known);
    return STATE_OK;
}

static inline state_status check_size(uint64_t size) {
    if (size > JSON_MAX_SIZE)
        return FAIL(STATE_ERR_LIMIT, "the JSON text is larger than the limit of 2 GiB");
    return STATE_OK;
}

#endif
