/* statectl: reads, edits, compares and watches JSON files and stores. It uses the public API. */
#include "commands.h"
#include "document.h"

#include <stdio.h>
#include <string.h>

enum {
    READING = OPTION_RELAXED | OPTION_COMPACT,
    EDITING = READING | OPTION_IN_PLACE | OPTION_FORCE | OPTION_OVERWRITE,
    VERSIONS = OPTION_FROM | OPTION_TO,
};

static const struct command {
    const char *name, *operands, *summary;
    outcome (*run)(const arguments *args);
    size_t least, most; /* operands */
    size_t files;       /* how many of the first operands are input files */
    unsigned options;
} commands[] = {
    {"get", "FILE [PATH]", "print a value", command_get, 1, 2, 1, READING | OPTION_RAW | OPTION_AT},
    {"set", "FILE PATH JSON", "print the document with a value set", command_set, 3, 3, 1,
     EDITING | OPTION_STRING},
    {"remove", "FILE PATH", "print the document with a value removed", command_remove, 2, 2, 1,
     EDITING},
    {"patch", "FILE PATCH", "print the document with an RFC 6902 patch file applied", command_patch,
     2, 2, 2, EDITING | OPTION_MERGE},
    {"diff", "OLD NEW", "print an RFC 6902 patch from OLD to NEW", command_diff, 2, 2, 2,
     READING | OPTION_KEY | VERSIONS},
    {"graph", "OLD NEW", "print Graphviz DOT of what two versions share", command_graph, 2, 2, 2,
     OPTION_RELAXED | VERSIONS},
    {"watch", "FILE PATTERN...", "follow a file, and print an event for each change", command_watch,
     2, SIZE_MAX, 1, READING},
    {"run", "FILE", "apply each input line: a patch, undo or redo", command_run, 1, 1, 1,
     READING | OPTION_WATCH | OPTION_SAVE | OPTION_FORCE | OPTION_OVERWRITE},
    {"init", "STORE [FILE]", "make a store: empty, from JSON, or from a backup", command_init, 1, 2,
     0, OPTION_RELAXED},
    {"log", "STORE [PATH]", "print the commits, or those that changed PATH", command_log, 1, 2, 0,
     0},
    {"revert", "STORE VERSION", "make a commit that brings a version back", command_revert, 2, 2, 0,
     0},
    {"check", "STORE", "verify all of a store", command_check, 1, 1, 0, 0},
    {"backup", "STORE OUT", "copy a store that is in use, or salvage a damaged one", command_backup,
     2, 2, 0, 0},
    {"validate", "FILE SCHEMA...", "print each violation of a JSON Schema", command_validate, 2,
     SIZE_MAX, 2, OPTION_RELAXED | OPTION_FORMATS},
    {"schema", "STORE [SCHEMA]", "print or set the schema that every writer must keep",
     command_schema, 1, 2, 0, READING},
    {0},
};

static const char options_help[] =
    "\nOptions:\n"
    "  -c, --compact           write JSON on one line\n"
    "  -r, --raw               get: print a string without quotes or escapes\n"
    "  -i, --in-place          set, remove, patch: save FILE, keeping its other text\n"
    "      --force             with -c, save even if that drops comments\n"
    "      --overwrite         save into the file: for hard links and mount points\n"
    "      --string            set: take the value as text, not as JSON\n"
    "      --merge             patch: PATCH is an RFC 7396 merge patch\n"
    "      --key NAME          diff: match array items by this member, such as id\n"
    "      --at VERSION        get: read that version of a store\n"
    "      --from V, --to V    diff, graph: compare two versions of one store\n"
    "      --formats           validate: check the keyword \"format\" too\n"
    "      --watch PATTERN     run: print events for PATTERN; may be repeated\n"
    "      --save OUT          run: save the final state\n"
    "      --relaxed           accept comments and trailing commas\n"
    "  -h, --help              print this help\n"
    "      --version           print the version\n"
    "\n"
    "A STORE is a file made by init, or an etcd:// URL. It can stand for any FILE,\n"
    "and -i then makes one commit.\n"
    "\n"
    "A file may be - for standard input. A PATH is like /tasks/0/title. In a PATTERN,\n"
    ":name and * match one segment, and a final ** matches everything below.\n"
    "\n"
    "Exit status: 0 done; 1 no such path, files differ, a patch did not apply, or a\n"
    "value is invalid; 2 bad usage, unreadable input, or a failed write.\n";

static void put_help(FILE *stream) {
    fputs("Usage: statectl COMMAND [OPTION]... OPERAND...\n\nCommands:\n", stream);
    for (const struct command *c = commands; c->name; c++)
        fprintf(stream, "  %-8s %-15s %s\n", c->name, c->operands, c->summary);
    fputs(options_help, stream);
}

static bool compares_versions(const struct command *c, const arguments *args) {
    if (args->operand_count == 1 && args->from)
        return true;
    complain("usage: statectl %s STORE --from VERSION [--to VERSION]", c->name);
    return false;
}

static bool is_well_used(const struct command *c, const arguments *args) {
    if (!c->name)
        complain("there is no command '%s'; --help lists them", args->command);
    else if (args->options & ~c->options)
        complain("%s does not take %s", c->name, option_name(args->options & ~c->options));
    else if (args->options & VERSIONS)
        return compares_versions(c, args);
    else if (args->operand_count < c->least || args->operand_count > c->most)
        complain("too %s arguments; usage: statectl %s %s",
                 args->operand_count < c->least ? "few" : "many", c->name, c->operands);
    else if (given(args, OPTION_IN_PLACE) && is_standard_stream(args->operands[0]))
        complain("standard input cannot be edited in place");
    else if (c->files == 2 && is_standard_stream(args->operands[0]) &&
             is_standard_stream(args->operands[1]))
        complain("only one of the two files can be standard input");
    else
        return true;
    return false;
}

static outcome dispatch(const arguments *args) {
    if (given(args, OPTION_HELP)) {
        put_help(stdout);
        return DONE;
    }
    if (given(args, OPTION_VERSION)) {
        printf("statectl %s\n", state_library_version());
        return DONE;
    }
    if (!args->command) {
        put_help(stderr);
        return TROUBLE;
    }
    const struct command *c = commands;
    while (c->name && strcmp(c->name, args->command) != 0)
        c++;
    return is_well_used(c, args) ? c->run(args) : TROUBLE;
}

int main(int argc, char **argv) {
    prepare_streams();
    arguments args;
    outcome result = arguments_parse(argc, argv, &args) ? dispatch(&args) : TROUBLE;
    arguments_free(&args);
    return (int)(flush_output() ? result : TROUBLE);
}
