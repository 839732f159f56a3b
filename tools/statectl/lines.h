/* Standard input, a line at a time. A JSON value that is spread over lines counts as one. */
#ifndef STATECTL_LINES_H
#define STATECTL_LINES_H

#include "arguments.h"
#include "output.h"

typedef struct {
    bool has_comments;
    char *text; /* of the present line, and of those that continue it */
    size_t length, capacity;
    size_t start, end; /* of what is neither white space nor a comment in that */
    size_t number;     /* of the line at which it starts, from 1 */
    size_t count;      /* of the lines so far */
    bool after_cr;     /* a line feed now would end no further line */
    bool failed;       /* the input could not be read, and that has been reported */
} lines;

static inline lines lines_of(const arguments *args) {
    return (lines){.has_comments = given(args, OPTION_RELAXED)};
}

/* Moves to the next line that is not blank or a comment. False at the end, and on failure. */
bool lines_next(lines *in);

/* Whether the line is that word alone. */
bool lines_is(const lines *in, const char *word);

state_status lines_parse(const lines *in, const arguments *args, state_value *out);

/* Reports the last error as that of the present line. */
outcome lines_report(const lines *in);

/* Reads the first line as a document. Complains if it fails. */
outcome lines_first_document(lines *in, const arguments *args, state_value *out);

void lines_free(lines *in);

#endif
