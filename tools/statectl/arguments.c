/*
 * getopt_long() would take the `-1` of `set FILE PATH -1` for an option, so this is done by hand.
 */
#include "arguments.h"

#include "output.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static const struct spelling {
    const char *name;
    option option;
    char letter;
} spellings[] = {
    {"--compact", OPTION_COMPACT, 'c'},
    {"--raw", OPTION_RAW, 'r'},
    {"--in-place", OPTION_IN_PLACE, 'i'},
    {"--force", OPTION_FORCE, 0},
    {"--string", OPTION_STRING, 0},
    {"--merge", OPTION_MERGE, 0},
    {"--relaxed", OPTION_RELAXED, 0},
    {"--watch", OPTION_WATCH, 0},
    {"--save", OPTION_SAVE, 0},
    {"--formats", OPTION_FORMATS, 0},
    {"--help", OPTION_HELP, 'h'},
    {"--version", OPTION_VERSION, 0},
    {"--key", OPTION_KEY, 0},
    {"--overwrite", OPTION_OVERWRITE, 0},
    {"--at", OPTION_AT, 0},
    {"--from", OPTION_FROM, 0},
    {"--to", OPTION_TO, 0},
    {0},
};

const char *option_name(unsigned options) {
    const struct spelling *s = spellings;
    while (s->name && !(options & s->option))
        s++;
    return s->name;
}

static bool unknown(const char *word) {
    complain("there is no option %s; put -- before an argument that starts with a dash", word);
    return false;
}

static bool take_letters(arguments *args, const char *word) {
    for (const char *letter = word + 1; *letter; letter++) {
        const struct spelling *s = spellings;
        while (s->name && s->letter != *letter)
            s++;
        if (!s->name)
            return unknown(word);
        args->options |= s->option;
    }
    return true;
}

/* Where the value of an option goes that takes one and is given once, or NULL. */
static const char **single_value(arguments *args, option o) {
    switch (o) {
    case OPTION_SAVE:
        return &args->save;
    case OPTION_KEY:
        return &args->key;
    case OPTION_AT:
        return &args->at;
    case OPTION_FROM:
        return &args->from;
    case OPTION_TO:
        return &args->to;
    default:
        return NULL;
    }
}

static bool take_value(arguments *args, const struct spelling *s, const char *value) {
    if (!value) {
        complain("%s needs a value", s->name);
        return false;
    }
    const char **single = single_value(args, s->option);
    if (!single) {
        args->patterns[args->pattern_count++] = value;
    } else if (*single) {
        complain("%s is given twice", s->name);
        return false;
    } else {
        *single = value;
    }
    return true;
}

/* Takes argv[*at], and its value from after an `=` or from the next word. */
static bool take_name(arguments *args, char **argv, int *at) {
    const char *word = argv[*at];
    size_t length = strcspn(word, "=");
    const struct spelling *s = spellings;
    while (s->name && (strlen(s->name) != length || memcmp(s->name, word, length) != 0))
        s++;
    if (!s->name)
        return unknown(word);

    args->options |= s->option;
    if (s->option == OPTION_WATCH || single_value(args, s->option))
        return take_value(args, s, word[length] ? word + length + 1 : argv[++*at]);
    if (word[length])
        complain("%s takes no value", s->name);
    return !word[length];
}

static bool is_option(const char *word) {
    return word[0] == '-' && word[1] && !isdigit((unsigned char)word[1]);
}

bool arguments_parse(int argc, char **argv, arguments *out) {
    *out = (arguments){
        .operands = resize(NULL, (size_t)argc + 1, sizeof(char *)),
        .patterns = resize(NULL, (size_t)argc + 1, sizeof(char *)),
    };
    bool options_ended = false;
    for (int at = 1; at < argc; at++) {
        const char *word = argv[at];
        if (options_ended || !is_option(word)) {
            if (out->command)
                out->operands[out->operand_count++] = word;
            else
                out->command = word;
        } else if (strcmp(word, "--") == 0) {
            options_ended = true;
        } else if (!(word[1] == '-' ? take_name(out, argv, &at) : take_letters(out, word))) {
            return false;
        }
    }
    return true;
}

void arguments_free(arguments *args) {
    free(args->operands);
    free(args->patterns);
}
