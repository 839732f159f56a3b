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

/* The next byte, which stays unread. It waits for no more than that. */
static int peek_byte(lines *in) {
    int c = getc(stdin);
    if (c == '\n' && in->after_cr)
        c = getc(stdin);
    in->after_cr = false;
    return ungetc(c, stdin);
}

static void append_byte(lines *in, char byte) {
    if (in->length + 1 >= in->capacity) {
        in->capacity = 2 * in->capacity + BUFSIZ;
        in->text = resize(in->text, in->capacity, 1);
    }
    in->text[in->length++] = byte;
    in->text[in->length] = 0;
}

/* Appends a line, which may end in LF, CR LF or CR. An LF stands for each. */
static void append_line(lines *in) {
    size_t start = in->length, mark = strlen(byte_order_mark);
    int c;
    while ((c = getc_unlocked(stdin)) != EOF && c != '\n' && c != '\r') {
        append_byte(in, (char)c);
        if (in->length - start == mark && strcmp(in->text + start, byte_order_mark) == 0)
            in->length = start;
    }
    append_byte(in, '\n');
    in->after_cr = c == '\r';
    in->count++;
}

/* What is open at the end of a line. A string is not: it cannot go on in the next. */
typedef struct {
    long brackets;
    bool comment;
} unfinished;

/* Gives the position of its closing quote, or else of the line's last byte. */
static size_t skip_string(const char *text, size_t at) {
    for (bool escaped = false; text[at + 1] != '\n';) {
        if (text[++at] == '"' && !escaped)
            break;
        escaped = !escaped && text[at] == '\\';
    }
    return at;
}

/* Follows the line that starts at `at`. */
static void scan_line(lines *in, size_t at, unfinished *open) {
    const char *text = in->text;
    for (; text[at] != '\n'; at++) {
        bool slash = in->has_comments && text[at] == '/';
        if (open->comment) {
            open->comment = text[at] != '*' || text[at + 1] != '/';
            at += !open->comment;
        } else if (slash && text[at + 1] == '/') {
            return;
        } else if (slash && text[at + 1] == '*') {
            open->comment = true;
            at++;
        } else if (!isspace((unsigned char)text[at])) {
            in->start = in->end == 0 ? at : in->start;
            open->brackets +=
                (text[at] == '[' || text[at] == '{') - (text[at] == ']' || text[at] == '}');
            at = text[at] == '"' ? skip_string(text, at) : at;
            in->end = at + 1;
        }
    }
}

/*
 * A line that was cut short must not swallow the good ones after it. Those start, without
 * indentation, as it did or with a word, and no printer of JSON continues a value so.
 */
static bool goes_on(lines *in, unfinished open) {
    if (!open.comment && open.brackets <= 0)
        return false;
    int next = peek_byte(in);
    return next != EOF &&
           (open.comment || (next != in->text[in->start] && next != 'u' && next != 'r'));
}

bool lines_next(lines *in) {
    unfinished open = {0};
    for (in->end = 0; in->end == 0 && !open.comment;) {
        if (peek_byte(in) == EOF)
            return ferror(stdin) ? unreadable(in, strerror(errno)) : false;
        in->length = in->start = 0;
        in->number = in->count + 1;
        do {
            size_t start = in->length;
            append_line(in);
            if (in->count == 1 && memchr(in->text, 0, in->length))
                return unreadable(in, "it has NUL bytes, as UTF-16 has; lines must be UTF-8");
            scan_line(in, start, &open);
        } while (goes_on(in, open));
    }
    while (isspace((unsigned char)in->text[in->length - 1]))
        in->length--;
    return true;
}

bool lines_is(const lines *in, const char *word) {
    return in->end - in->start == strlen(word) &&
           memcmp(in->text + in->start, word, strlen(word)) == 0;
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
    free(in->text);
}
