/* Standard input, a line at a time. */
#ifndef STATECTL_LINES_H
#define STATECTL_LINES_H

#include "arguments.h"
#include "output.h"

/* Starts as all zero. */
typedef struct {
    char *buffer;
    size_t capacity;
    size_t number;    /* of the present line, from 1 */
    const char *text; /* the line, without white space at its end */
    size_t length;
    bool failed; /* the input could not be read, and that has been reported */
} lines;

/* Moves to the next line that is not blank. False at the end, and on failure. */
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
