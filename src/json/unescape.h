/* Reading the inside of a JSON string. */
#ifndef JSON_UNESCAPE_H
#define JSON_UNESCAPE_H

#include "base/buffer.h"
#include "json/diagnose.h"
#include "json/words.h"

/* The first quote, backslash or control character, or else `end`. */
static ALWAYS_INLINE const char *skip_plain(const char *at, const char *end) {
    for (;; at += WORD_SIZE) {
        const uint64_t marks = mark_special(word_before(at, end));
        if (marks != 0)
            return at + first_marked(marks);
    }
}

/*
 * Overwrites `out` with the text of the string whose inside starts at `at`, up to the first thing
 * that is neither a character nor a sound escape. Returns that place, or NULL if there is no
 * memory.
 */
const char *unescape(const char *at, const char *end, buffer *out);

/* What was needed where unescape() stopped, if that is not the closing quote. */
need string_need(const char *at, const char *end);

#endif
