/*
 * Where the entries of one array or object lie in a JSON text, and which comments are theirs. The
 * text is well-formed UTF-8 that the reader has accepted, so nothing here checks it.
 *
 * The pieces follow each other without a gap, and any of them may be empty.
 *
 *     {  // settings              opening   the bracket, and comments on its line
 *       // Network                loose     comments that belong to no entry
 *                                 space     line ends and indentation
 *       // in seconds             head      the entry's own comment lines, ...
 *       "timeout": 30,  // max              ... its key and its colon; then the value; then the
 *     }                           tail      comma and the comments on the value's last line
 *
 * A comment is an entry's own if it is on the entry's line, or on the lines right above it. Three
 * kinds are nobody's: a member that was commented out, a comment after several entries on a line,
 * and the heading of a group. A comma is usually in a tail, but may be in any piece between values.
 */
#ifndef FILE_OUTLINE_H
#define FILE_OUTLINE_H

#include "base/vector.h"
#include "value/memo.h"
#include "json/words.h"

#include <state/base.h>

typedef struct {
    const char *loose, *space, *head;
    const char *key, *key_end; /* with its quotes; empty in an array */
    const char *value, *tail, *end;
} outline_entry;

/*
 * The entries, and then one more for the closing bracket, which has only loose comments and a
 * space. Its `head` is the bracket, and its `end` is after that.
 */
typedef VECTOR(outline_entry) outline;

/*
 * Each level of a deep text would go through all that lies below it again. So a rewrite keeps a
 * memo of the containers at every so many levels, and no part is read more often than that.
 */
enum { MEMO_LEVELS = 8 };

/* Overwrites `out` with the outline of the container that starts at `bracket`. */
state_status outline_read(memo *ends, const char *bracket, const char *end, outline *out);

/* These return the end of what starts at `at`, which is `at` if there is none of it. */
const char *text_skip_comment(const char *at, const char *end);
const char *text_skip_blanks(const char *at, const char *end); /* white space and comments */
const char *text_skip_flat(const char *at, const char *end);   /* a scalar, `[]` or `{}` */
const char *text_skip_value(memo *ends, const char *at, const char *end);

static inline span span_between(const char *start, const char *end) {
    return (span){start, (size_t)(end - start)};
}

static inline bool is_line_break(char c) {
    return c == '\n' || c == '\r';
}

/* CR LF counts once. */
size_t count_line_breaks(span text);

#endif
