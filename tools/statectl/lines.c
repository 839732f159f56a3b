#include "lines.h"

#include "document.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

static const char byte_order_mark[] = "\xef\xbb\xbf";

static bool unreadable(lines *in, const char *cause) {
    complain("cannot read standard input: %s", cause);
    in->failed = true;
    return false;
}

bool lines_next(lines *in) {
    do {
        ssize_t got = getline(&in->buffer, &in->capacity, stdin);
        if (got < 0)
            return feof(stdin) ? false : unreadable(in, strerror(errno));
        size_t length = (size_t)got;
        if (++in->number == 1 && memchr(in->buffer, 0, length))
            return unreadable(in, "it has NUL bytes, as UTF-16 has; lines must be UTF-8");

        while (length > 0 && isspace((unsigned char)in->buffer[length - 1]))
            length--;
        in->buffer[length] = 0;
        size_t mark = strlen(byte_order_mark);
        size_t skip = strncmp(in->buffer, byte_order_mark, mark) == 0 ? mark : 0;
        in->text = in->buffer + skip;
        in->length = length - skip;
    } while (in->length == 0);
    return true;
}

bool lines_is(const lines *in, const char *word) {
    size_t indent = strspn(in->text, " \t");
    return in->length - indent == strlen(word) && strcmp(in->text + indent, word) == 0;
}

state_status lines_parse(const lines *in, const arguments *args, state_value *out) {
    return state_parse(in->text, in->length, syntax_of(args), out);
}

outcome lines_report(const lines *in) {
    char place[48];
    snprintf(place, sizeof place, "input line %zu", in->number);
    return report(place);
}

outcome lines_first_document(lines *in, const arguments *args, state_value *out) {
    if (lines_next(in))
        return lines_parse(in, args, out) == STATE_OK ? DONE : lines_report(in);
    if (!in->failed)
        complain("standard input is empty; its first line should be the document");
    return TROUBLE;
}

void lines_free(lines *in) {
    free(in->buffer);
}
