/*
 * A second JSON reader, written from RFC 8259 for plainness, which shares no code with the first.
 */
#ifndef FUZZ_NAIVE_JSON_H
#define FUZZ_NAIVE_JSON_H

#include "model/plain.h"

/* Takes one character off the front of UTF-8 text. False if it is malformed or there is none. */
bool take_character(const char **at, const char *end, uint32_t *character);
bool is_utf8(const char *text, size_t length);

/* Reads UTF-8 with the reading flags of state_parse(). NULL: the text must be refused. */
plain *naive_parse(const char *text, size_t length, unsigned flags);

#endif
