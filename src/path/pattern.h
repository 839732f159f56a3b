/* Compiled paths and patterns: one immutable block, which state_path_free() frees. */
#ifndef PATH_PATTERN_H
#define PATH_PATTERN_H

#include "path/segment.h"

#include <state/path.h>

struct state_path {
    uint64_t serial;  /* not 0. No other path of the process has it */
    size_t size;      /* of the block */
    const char *text; /* as it was given */
    size_t count, param_count;
    segment segments[]; /* their keys are NUL-terminated */
};

/* state_path_new() that also takes `*` and a final `**`. */
state_status pattern_new(const char *pattern, state_path **out);

/*
 * What `args` gives for `param`, which is the pattern's parameter number `ordinal`: a string, an
 * integer, or the missing value if it is left unbound.
 */
state_value pattern_argument(const segment *param, size_t ordinal, state_value args);

/* Checks the count and the types of `args`. With `partial`, parameters may be left unbound. */
state_status pattern_check_args(const state_path *pattern, state_value args, bool partial);

/* The segment for a checked argument. A string's text is borrowed. An integer goes in `digits`. */
segment segment_of_argument(state_value argument, char digits[DECIMAL_SIZE]);

#endif
