/*
 * Putting a JSON text together from pieces of an old one and from new values.
 *
 * Whatever pieces it is given, the result is well-formed. It keeps exactly one comma between two
 * values, by dropping the commas that pieces bring or by adding one. And it starts a new line
 * before anything that a `//` comment would swallow.
 */
#ifndef FILE_COMPOSE_H
#define FILE_COMPOSE_H

#include "base/buffer.h"

#include <state/value.h>

/* How new values are spelled. */
typedef struct {
    span indent;       /* of one level */
    bool is_multiline; /* one entry a line */
    bool space_before_colon, space_after_colon;
    bool space_after_comma, space_in_braces, space_in_brackets; /* within a line */
} text_style;

typedef struct {
    buffer text;
    state_status status; /* of the first failure, after which nothing more is added */
    span line_end;
    bool in_line_comment;
    bool owes_comma;  /* to the value that ends at ... */
    size_t value_end; /* ... this offset */
} composer;

/* Text that is no gap: a bracket, a key, a colon with its blanks, or a whole value. */
void compose_token(composer *c, span token);

/* White space and comments, with or without a comma. */
void compose_gap(composer *c, span gap);

/* After a value: says whether a comma must come before the next token. */
void compose_end_value(composer *c, bool needs_comma);

/* Starts a line, with the indentation that the line had when the text was `at` long, and `more`. */
void compose_line(composer *c, size_t at, span more);

/* `v` holds nothing but JSON and links. */
void compose_value(composer *c, state_value v, const text_style *style);
void compose_key(composer *c, span key, const text_style *style);

#endif
