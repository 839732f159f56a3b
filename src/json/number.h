/* Numbers to and from their JSON spelling: exactly, and whatever the locale. */
#ifndef JSON_NUMBER_H
#define JSON_NUMBER_H

#include "value/slot.h"

/*
 * Reads the longest number that starts at `at`, and returns its end. That is `at` if there is none,
 * and NULL if there is no memory for its digits.
 */
const char *number_read(const char *at, const char *end, slot *out);

/* These return the end of the spelling, and may scribble on all of NUMBER_ROOM bytes. */
enum { NUMBER_ROOM = 48 };
char *integer_write(char *at, int64_t integer) FOR_PARTS(integer_write);

/* The fewest digits that read back as `real`, which is finite. Never spelled as an integer. */
char *double_write(char *at, double real) FOR_PARTS(double_write);

#endif
