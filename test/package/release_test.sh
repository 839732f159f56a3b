#!/bin/bash
# Programs written for release 1.0 keep working. They are the programs of its manual and its
# examples, taken from the history of this repository.
. test/support/script.sh

commit=da6ae28
release=$build/release-1.0
strict=(-std=c11 -D_XOPEN_SOURCE=700 -Wall -Wextra -Wpedantic -Wshadow -Wconversion
    -Wstrict-prototypes -Wmissing-prototypes -Wcast-qual -Wvla -Wformat=2 -Wundef -Werror)

# Builds the release's library and programs, and notes what they print. It is kept for the next run.
prepare() (
    set -e
    [[ ! -e $release/ready ]] || return 0
    rm -rf "$release" && mkdir -p "$release/programs"
    git archive $commit | tar -x -C "$release"
    cd "$release"
    env -u BUILD -u CPPFLAGS -u LDFLAGS make -j2 build/libstate.so CFLAGS=-O0 >make.log

    local page lines line source
    for page in README.md docs/*.md; do
        lines=$(LC_ALL=C awk -f test/docs/fences.awk -f test/docs/snippets.awk folder=. "$page")
        for line in $lines; do
            mv "$line.c" "programs/$(basename "$page" .md)-$line.c"
        done
    done
    cp docs/examples/*.c programs
    for source in programs/*.c; do
        $CC "${strict[@]}" -Iinclude "$source" -Lbuild -lstate -lcjson -lm -pthread -o "${source%.c}"
        run_with "$release/build" "$release/${source%.c}" >"${source%.c}.printed"
    done
    touch ready
)

# run_with LIBRARY-FOLDER PROGRAM
run_with() {
    (cd "$(mktemp -d -p .)" && LD_LIBRARY_PATH=$1 timeout 120 "$2" 2>&1 </dev/null)
}

test_its_binaries_print_the_same_with_this_library() {
    LD_LIBRARY_PATH=$build ldd "$release/programs/demo" >loaded
    mentions loaded "$build/libstate.so.1"
    local printed count=0 differ=()
    for printed in "$release"/programs/*.printed; do
        run_with "$build" "${printed%.printed}" | diff -u "$printed" - || differ+=("${printed%.printed}.c")
        count=$((count + 1))
    done
    ((${#differ[@]} == 0)) || fail "These fail or print something else:" "${differ[@]}"
    ((count > 30))
}

test_its_sources_build_with_these_headers_and_no_warning() {
    $CC "${strict[@]}" -I"$top/include" -c "$release"/programs/*.c
}

# names_in_the_node LIBRARY
names_in_the_node() {
    nm -D --defined-only "$1" | sed -n 's/.* \(state_.*\)@@STATE_1\.0$/\1/p' | sort
}

test_its_version_node_has_exactly_its_names() {
    names_in_the_node "$release/build/libstate.so" >released
    mentions released state_new
    names_in_the_node "$build/libstate.so" | diff -u released -
}

# A program that prints each constant, each struct's size and each member's place. The structs that
# the library alone makes may grow, and new members may take the place of reserved words.
write_layout_program() {
    echo '#include <state/state.h>'
    echo '#include <stdio.h>'
    printf '%s\n' '#define SHOW(x) printf("%s %lld\n", #x, (long long)(x));'
    echo 'int main(void) {'
    $CC -I"$release/include" -E -P "$release/include/state/state.h" >declarations
    grep -oE '\bSTATE_[A-Z0-9_]+' declarations | sort -u | sed 's/.*/SHOW(&)/'
    tr '\n' ' ' <declarations | grep -oE 'typedef struct \{[^}]*\} state_[a-z_]+' |
        sed -E 's/\(\*([a-z_]+)\)\([^)]*\)/\1/g; s/\[[0-9]+\]//g' | while read -r definition; do
        local type=${definition##* } member
        [[ $type == state_error || $type == state_change ]] || echo "SHOW(sizeof($type))"
        for member in $(grep -oE '[a-z_]+[,;]' <<<"$definition" | tr -d ',;' | grep -vx reserved); do
            echo "SHOW(offsetof($type, $member)) SHOW(sizeof((($type *)0)->$member))"
        done
    done
    echo '}'
}

test_its_constants_and_structs_are_unchanged() {
    write_layout_program >layout.c
    $CC -I"$release/include" layout.c -o before
    $CC -I"$top/include" layout.c -o after
    ./before >released
    mentions released STATE_ERR_ABORTED 'sizeof(state_watch_options)' 'offsetof(state_change, from)'
    ./after | diff -u released -
}

git cat-file -e "$commit^{commit}" 2>/dev/null || skip "This copy has no history of release 1.0."
prepare
# shellcheck disable=SC2181 # in a condition, `set -e` would not hold inside prepare
(($? == 0)) || fail "Release 1.0 could not be built and run in $release."
run_tests
