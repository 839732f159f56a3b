#include "support/readers.h"

#include "support/structure.h"
#include "json/reader.h"

#include <stdio.h>
#include <stdlib.h>

/* The printed value or the error, for free(). */
static char *outcome(span text, unsigned flags, vector_width width) {
    char *result;
    size_t size;
    FILE *out = open_memstream(&result, &size);
    if (out == NULL)
        abort();
    state_value v;
    char *printed = NULL;
    if (parse_using(text, flags, width, &v) == STATE_OK &&
        state_print(v, 0, &printed, NULL) == STATE_OK) {
        const char *const fault = structure_fault(v);
        fprintf(out, "%s %s", printed, fault != NULL ? fault : "");
    } else {
        const state_error *const error = state_last_error();
        fprintf(out, "%d at %zu:%zu: %s", error->status, error->line, error->column,
                error->message);
    }
    state_free_text(printed);
    state_release(v);
    if (fclose(out) != 0)
        abort();
    return result;
}

const char *readers_differ(span text, unsigned flags) {
    enum { CONTEXT = 60 };
    static char difference[512];
    char *const copy = malloc(MAX(text.length, 1)); /* a sanitizer sees any read outside it */
    if (copy == NULL)
        abort();
    span_copy(copy, text);
    char *const expected = outcome((span){copy, text.length}, flags, VECTORS_NONE);
    bool differs = false;
    for (vector_width width = widest_vectors(); width != VECTORS_NONE && !differs; width--) {
        char *const got = outcome((span){copy, text.length}, flags, width);
        size_t same = 0;
        while (got[same] != '\0' && got[same] == expected[same])
            same++;
        differs = got[same] != expected[same];
        const size_t from = same - MIN(same, (size_t)CONTEXT);
        snprintf(difference, sizeof difference, "width %d gives %.200s\ninstead of %.200s", width,
                 got + from, expected + from);
        free(got);
    }
    free(expected);
    free(copy);
    return differs ? difference : NULL;
}
