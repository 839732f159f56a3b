/*
 * A JSON file, read whole, or a snapshot of a store. Failures are left in state_last_error(), for
 * the caller to report.
 */
#ifndef STATECTL_DOCUMENT_H
#define STATECTL_DOCUMENT_H

#include "arguments.h"
#include "output.h"

#include <state/state.h>

#include <stdio.h>

/* Starts as all zero, and is freed whatever has happened to it. */
typedef struct {
    char *text;
    size_t length;
    state_value root;
    uint64_t version; /* of a store */
    FILE *lock;       /* open while other editors have to wait */
} document;

bool is_standard_stream(const char *file);

/* What messages call an input file. */
const char *input_name(const char *file);

/* Read the text, parse it, or both. `-` is standard input. */
state_status document_read(document *doc, const char *file);
state_status document_parse(document *doc, const arguments *args);
state_status document_load(document *doc, const char *file, const arguments *args);

/* Loads a version of a store, as the user spelled it, or NULL for the latest. It complains. */
outcome document_load_version(document *doc, const char *name, const char *version);

/* Waits for other editors of the file, loads it, and keeps them out until document_free(). */
state_status document_load_locked(document *doc, const char *file, const arguments *args);

/* Complains if `file` is read-only, or if saving to it under -c would drop its comments. */
outcome document_check_save(const document *doc, const char *file, const arguments *args);

/*
 * Writes `root` to `file`, and complains if it fails. The document's own file keeps its text, and
 * another gets the document's layout. Under -c either is printed anew.
 */
outcome document_save(const document *doc, state_value root, const char *file,
                      const arguments *args);

void document_free(document *doc);

/* A malformed path is bad usage, where one that merely leads nowhere is not. It complains. */
bool is_well_formed(const char *path);

/* The library's flags for reading, and for printing a result. */
unsigned syntax_of(const arguments *args);
unsigned layout_of(const arguments *args);

#endif
