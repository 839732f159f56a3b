/* Writing the inside of a JSON string. Only what must be escaped is. */
#ifndef JSON_ESCAPE_H
#define JSON_ESCAPE_H

#include "json/words.h"

/* The room that escape() needs for `length` bytes. */
#define ESCAPE_ROOM(length) (6 * (size_t)(length) + WORD_SIZE)

/* Returns the end of what it wrote. */
char *escape(char *to, span text);

#endif
