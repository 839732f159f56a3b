/* UTF-8 as in RFC 3629: no overlong forms, no surrogates, nothing above U+10FFFF. */
#ifndef BASE_UTF8_H
#define BASE_UTF8_H

#include "base/span.h"

#include <stdint.h>

/* The size of the character that `text` starts with, or 0 if it is malformed, cut or absent. */
size_t utf8_decode(span text, uint32_t *code_point);

/* Writes a scalar value and returns its size. */
size_t utf8_encode(uint32_t code_point, char out[4]);

/* The length of the longest well-formed prefix. */
size_t utf8_valid_length(span text);

#endif
