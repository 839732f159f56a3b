/* Guesses the writing flags from the first indented line of a text, and from its end. */
#include "json/encoding.h"

#include <state/json.h>

/* In code units. A text with no indented line this far in is taken to be compact. */
enum { LOOK_AHEAD = 64 * 1024, INDENT_MAX = 15 };

static bool is_line_end(uint32_t c) {
    return c == '\n' || c == '\r';
}

/* The index of the last unit of the string or comment that starts at `i`, or else `i`. */
static size_t skip_opaque(const encoded *text, size_t i, size_t limit) {
    const uint32_t first = unit_at(text, i);
    const uint32_t second = unit_at(text, i + 1);
    if (first == '"') {
        for (i++; i < limit && unit_at(text, i) != '"'; i++)
            i += unit_at(text, i) == '\\';
    } else if (first == '/' && second == '/') {
        while (i < limit && !is_line_end(unit_at(text, i + 1)))
            i++;
    } else if (first == '/' && second == '*') {
        for (i += 3; i < limit && (unit_at(text, i - 1) != '*' || unit_at(text, i) != '/');)
            i++;
    }
    return i;
}

/* The flags for the line that starts at `i`, or 0 if it is blank or not indented. */
static unsigned indentation(const encoded *text, size_t i) {
    const uint32_t blank = unit_at(text, i);
    size_t width = 0;
    while ((blank == ' ' || blank == '\t') && unit_at(text, i + width) == blank)
        width++;
    if (width == 0 || unit_at(text, i + width) < ' ')
        return 0;
    return STATE_JSON_INDENT(MIN(width, (size_t)INDENT_MAX)) |
           (blank == '\t' ? STATE_JSON_TABS : 0U);
}

static unsigned line_end(const encoded *text, size_t i) {
    return unit_at(text, i) == '\n' && unit_at(text, i - 1) == '\r' ? STATE_JSON_CRLF : 0;
}

unsigned state_json_layout(const char *text, size_t length) {
    if (text == NULL)
        return 0;
    const encoded units = encoding_detect((span){text, length});
    const size_t last = unit_count(&units) - 1;
    const unsigned ending = is_line_end(unit_at(&units, last)) ? STATE_JSON_NEWLINE : 0;
    const size_t limit = MIN(unit_count(&units), (size_t)LOOK_AHEAD);
    bool is_inside = false;
    for (size_t i = 0; i < limit; i = skip_opaque(&units, i, limit) + 1) {
        const uint32_t c = unit_at(&units, i);
        is_inside = is_inside || c == '[' || c == '{';
        const unsigned indent = is_inside && is_line_end(c) ? indentation(&units, i + 1) : 0;
        if (indent != 0)
            return indent | line_end(&units, i) | ending;
    }
    return line_end(&units, last) | ending;
}
