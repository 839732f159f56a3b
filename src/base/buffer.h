/* Growable text. All zero is an empty one, and the VECTOR_ macros work on it. */
#ifndef BASE_BUFFER_H
#define BASE_BUFFER_H

#include "base/span.h"
#include "base/vector.h"

#include <state/base.h>

typedef VECTOR(char) buffer;

/* These keep a NUL after the text, which `count` leaves out. */
state_status buffer_append(buffer *b, span bytes) FOR_PARTS(buffer_append);
state_status buffer_append_number(buffer *b, uint64_t number) FOR_PARTS(buffer_append_number);

static inline void buffer_truncate(buffer *b, size_t length) {
    if (b->count > length) {
        b->count = length;
        b->items[length] = '\0';
    }
}

static inline span buffer_span(const buffer *b) {
    return (span){b->items != NULL ? b->items : "", b->count};
}

/* Turns the buffer into a string for state_free_text(). The buffer is empty then, come what may. */
state_status buffer_to_text(buffer *b, char **text) FOR_PARTS(buffer_to_text);

/*
 * The same without moving or allocating, for long text. It starts after TEXT_HEADER spare bytes of
 * the buffer, and has its NUL.
 */
enum { TEXT_HEADER = sizeof(size_t) };
char *buffer_hand_over(buffer *b);

/* Spells a number in decimal at the end of `digits`, without a NUL. */
enum { DECIMAL_SIZE = 20 };
span decimal(uint64_t number, char digits[DECIMAL_SIZE]) FOR_PARTS(decimal);

#endif
