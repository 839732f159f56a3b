#!/bin/sh
# Usage: pages_test.sh [PAGE...]
#
# Compiles each C block of the manual, runs it in an empty folder, and compares what it prints with
# the output block that follows it, if one does. Checks that relative links lead to a file, and to
# a heading if they name one. rules.mk sets SNIPPET_CC and SNIPPET_LIBS.
set -u

here=$(dirname "$0")
scratch=$BUILD/test/docs
[ $# -gt 0 ] || set -- README.md docs/*.md
programs=0 links=0 failures=0

fail() {
    printf '%s\n' "$1" >&2
    failures=$((failures + 1))
}

scan() {
    script=$1
    shift
    LC_ALL=C awk -f "$here/fences.awk" -f "$here/$script.awk" "$@"
}

# check_program PLACE STEM
check_program() {
    programs=$((programs + 1))
    mkdir "$2.run"
    if ! eval "$SNIPPET_CC \"\$2.c\" $SNIPPET_LIBS -o \"\$2\""; then
        fail "$1: does not compile"
    elif ! (cd "$2.run" && "../${2##*/}") </dev/null >"$2.printed" 2>"$2.errors"; then
        cat "$2.printed" "$2.errors" >&2
        fail "$1: fails when it is run"
    elif [ -f "$2.expected" ] && ! diff -u "$2.expected" "$2.printed" >&2; then
        fail "$1: prints something else"
    else
        echo "[       OK ] $1"
    fi
}

# check_link PAGE LINE TARGET
check_link() {
    links=$((links + 1))
    case $3 in
    '#'*) file=$1 ;;
    *) file=$(dirname "$1")/${3%%#*} ;;
    esac
    if [ ! -e "$file" ]; then
        fail "$1:$2: no such file: $3"
    elif [ "$3" != "${3#*#}" ] && ! scan links "$file" | grep -qxF "anchor ${3#*#}"; then
        fail "$1:$2: no such heading: $3"
    fi
}

for page; do
    folder=$scratch/$(basename "$page" .md).page
    rm -rf "$folder" && mkdir -p "$folder" || exit

    lines=$(scan snippets folder="$folder" "$page") || fail "$page: cannot be read to its end"
    for line in $lines; do
        check_program "$page:$line" "$folder/$line"
    done

    scan links "$page" >"$folder/links"
    while read -r kind line target; do
        [ "$kind" != link ] || check_link "$page" "$line" "$target"
    done <"$folder/links"
done

echo "manual: $programs programs, $links links, $failures failures"
[ "$failures" -eq 0 ]
