/* Shows any bytes as text that cannot steer a terminal or break an XML parser. */
#ifndef STATECTL_GLYPH_H
#define STATECTL_GLYPH_H

#include <stddef.h>

typedef struct {
    size_t length; /* of the bytes that it stands for: 1 to 4 */
    char shown[8]; /* the character itself, `\u001b` for a control code, or `\xff` for a stray byte
                    */
} glyph;

/* `length` is at least 1. */
glyph first_glyph(const char *text, size_t length);

#endif
