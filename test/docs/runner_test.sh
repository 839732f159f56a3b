#!/bin/sh
# Shows that pages_test.sh passes a sound page and finds each kind of fault. In the pages here |
# ends a line, and ~ stands for a backquote.
set -u

scratch=$BUILD/test/docs
mkdir -p "$scratch" || exit

# expect STATUS MESSAGE PAGE
expect() {
    printf '%s\n' "$3" | tr '|~' '\n`' >"$scratch/trial.md"
    "$(dirname "$0")/pages_test.sh" "$scratch/trial.md" >"$scratch/trial.log" 2>&1
    if [ $? -ne "$1" ] || ! grep -qF "$2" "$scratch/trial.log"; then
        cat "$scratch/trial.log" >&2
        echo "pages_test.sh should give status $1 and say: $2" >&2
        exit 1
    fi
    echo "[       OK ] $2"
}

expect 0 '1 programs, 2 links, 0 failures' \
    '# A ~b~, c|[x](#a-b-c) [y](trial.md) ~[z](z)~| ~~~c| puts("a");| ~~~|~~~output|a|~~~'
expect 1 'trial.md:1: does not compile' '~~~c|int unused;|~~~'
expect 1 'trial.md:1: fails when it is run' '~~~c|int main(void) { return 1; }|~~~'
expect 1 'trial.md:1: prints something else' '~~~c|puts("a");|~~~|Prose.|~~~output|b|~~~'
expect 1 'trial.md:2: this block is never closed' 'Prose.|~~~c|puts("a");'
expect 1 'trial.md:1: no such file: gone.svg' '[x](trial.md) ![y](gone.svg)'
expect 1 'trial.md:4: no such heading: trial.md#a' '~~~sh|# a|~~~|[x](trial.md#a)'
