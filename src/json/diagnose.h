/*
 * Says why a text is not JSON. The reader only knows where it stopped and what it needed there;
 * this looks at what stands there instead, and recognizes the usual near misses.
 */
#ifndef JSON_DIAGNOSE_H
#define JSON_DIAGNOSE_H

#include "base/compiler.h"
#include "base/span.h"

#include <state/base.h>

typedef enum {
    NEED_DOCUMENT,
    NEED_VALUE, /* after a colon */
    NEED_ITEM,
    NEED_KEY,
    NEED_COLON,
    NEED_ARRAY_COMMA,
    NEED_OBJECT_COMMA,
    NEED_END,
    NEED_STRING_END,
    NEED_ESCAPE,   /* at a backslash */
    NEED_SURROGATE /* at an escape that is half of a pair */
} need;

/* Each makes the last error, with the line and column of `at` in `text`, and returns its status. */
COLD state_status diagnose(span text, const char *at, need needed, bool relaxed);

/* For text that stops being UTF-8 at `at`. */
COLD state_status diagnose_bytes(span text, const char *at);

/* Adds the place to the last error. */
COLD state_status locate_error(span text, const char *at);

#endif
