#ifndef JSON_READER_H
#define JSON_READER_H

#include "json/vectors.h"

#include <state/json.h>

/*
 * state_parse() with vectors of a width that this machine has. With VECTORS_NONE it runs the plain
 * code alone, and guesses no keys: the tests compare the others with that.
 */
state_status parse_using(span text, unsigned flags, vector_width width, state_value *out);

#endif
