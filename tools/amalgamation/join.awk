# Usage: awk -v folder=FOLDER -v version=VERSION -f join.awk SOURCE...
#
# Writes FOLDER/state.h from the public headers, and FOLDER/state.c from the sources. Each header is
# written once, before the first file that includes it.
#
# The user's program must not meet the library's internal names, so they become static. It is enough
# to mark a function's declaration in its header, since the definition takes its linkage from there.
# This relies on the layout that clang-format keeps: only a declaration starts in the first column.

function included_by(line) {
    if (line ~ /^#include "/) {
        split(line, word, "\"")
        return "src/" word[2]
    }
    if (line ~ /^#include <state\//) {
        split(line, word, /[<>]/)
        return "include/" word[2]
    }
    return ""
}

function is_feature_macro(line) {
    return line ~ /^#(define|undef) _[A-Z_]+_(SOURCE|BITS)( |$)/
}

function is_external(line) {
    return line ~ /^[A-Za-z_]/ && line !~ /^(typedef|enum|STATE_API|_Static_assert)|(^| )static |weak/
}

# The name in `extern TYPE name;` or in `TYPE name[] = ...`.
function variable_in(line) {
    sub(/ *[[=;].*/, "", line)
    sub(/.*[ *]/, "", line)
    return line
}

function made_static(file, line) {
    if (file ~ /^include/ || !is_external(line))
        return line
    if (file ~ /\.c$/)
        return line !~ /^[^=]*[a-z0-9]\([^0-9]/ && variable_in(line) in variables ? "INTERNAL " line : line
    if (sub(/^extern /, "", line)) {
        variables[variable_in(line)] = 1
        return "INTERNAL_EXTERN " line
    }
    return line ~ /^[^=({]*[a-z0-9_]\(/ ? "INTERNAL " line : line
}

# C would make one variable of two `static int n;` without a word.
function check_unique(file, line,    name) {
    if (line !~ /^static [^(]*;/)
        return
    name = variable_in(line)
    if (name in defined_in) {
        printf "%s and %s both have a variable `%s`\n", defined_in[name], file, name > "/dev/stderr"
        exit 1
    }
    defined_in[name] = file
}

function write_file(file,    lines, count, line, status, i, macros, is_bridge) {
    if (file == "" || file in written)
        return
    written[file] = 1
    while ((status = (getline line < file)) > 0)
        lines[++count] = line
    if (status < 0) {
        print "join.awk: cannot read " file > "/dev/stderr"
        exit 1
    }
    close(file)
    for (i = 1; i <= count; i++)
        write_file(included_by(lines[i]))

    is_bridge = file ~ /cjson\.[ch]$/
    printf "\n/* ======== %s ======== */\n\n", file > out
    if (is_bridge)
        print "#ifdef STATE_WITH_CJSON" > out
    for (i = 1; i <= count; i++) {
        if (included_by(lines[i]) != "" || is_feature_macro(lines[i]))
            continue
        if (lines[i] ~ /^#define FOR_PARTS/)
            print "#ifndef STATE_KEEP_INTERNALS\n#define FOR_PARTS(name)\n#else" > out
        else if (lines[i] ~ /^#define SPELLING_OF/)
            print "#endif" > out
        else if (file ~ /\.c$/ && lines[i] ~ /^#define /) {
            split(lines[i], word, /[ (]/)
            macros = macros "#undef " word[2] "\n"
        }
        check_unique(file, lines[i])
        print made_static(file, lines[i]) > out
    }
    printf "%s%s", macros, is_bridge ? "#endif\n" : "" > out
}

function write_template(file,    line) {
    while ((getline line < file) > 0) {
        sub(/@VERSION@/, version, line)
        print line > out
    }
}

BEGIN {
    out = folder "/state.h"
    write_template("tools/amalgamation/state.h.in")
    write_file("include/state/state.h")
    write_file("include/state/cjson.h")

    out = folder "/state.c"
    write_template("tools/amalgamation/state.c.in")
    for (source = 1; source < ARGC; source++)
        write_file(ARGV[source])
}
