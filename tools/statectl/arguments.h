/* The command line, taken apart. */
#ifndef STATECTL_ARGUMENTS_H
#define STATECTL_ARGUMENTS_H

#include <stdbool.h>
#include <stddef.h>

typedef enum {
    OPTION_COMPACT = 1 << 0,
    OPTION_RAW = 1 << 1,
    OPTION_IN_PLACE = 1 << 2,
    OPTION_FORCE = 1 << 3,
    OPTION_STRING = 1 << 4,
    OPTION_MERGE = 1 << 5,
    OPTION_RELAXED = 1 << 6,
    OPTION_WATCH = 1 << 7,
    OPTION_SAVE = 1 << 8,
    OPTION_HELP = 1 << 9,
    OPTION_VERSION = 1 << 10,
    OPTION_KEY = 1 << 11,
    OPTION_OVERWRITE = 1 << 12,
    OPTION_AT = 1 << 13,
    OPTION_FROM = 1 << 14,
    OPTION_TO = 1 << 15,
    OPTION_FORMATS = 1 << 16
} option;

typedef struct {
    const char *command;   /* NULL if there is none */
    const char **operands; /* those after the command */
    size_t operand_count;
    unsigned options;
    const char **patterns; /* of --watch */
    size_t pattern_count;
    const char *save, *key;
    const char *at, *from, *to; /* versions of a store */
} arguments;

/* Options may stand anywhere before `--`. Complains if it fails. Free `out` either way. */
bool arguments_parse(int argc, char **argv, arguments *out);
void arguments_free(arguments *args);

/* The long name of the first of `options`, of which there is at least one. */
const char *option_name(unsigned options);

static inline bool given(const arguments *args, option o) {
    return (args->options & o) != 0;
}

#endif
