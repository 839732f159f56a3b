#!/bin/bash
# The libraries export what the headers declare, and nothing else.
. test/support/script.sh

declared_in() {
    sed -nE 's/^STATE_API [^(]*\b(state_[a-z0-9_]+)\(.*/\1/p' "$@" | sort
}

declared() {
    local headers
    mapfile -t headers < <(printf '%s\n' "$top"/include/state/*.h | grep -vE '/(schema|sqlite|etcd)\.h$')
    declared_in "${headers[@]}"
}

# names NM-OPTION LIBRARY: what it exports, without what the core lends to the optional libraries.
names() {
    nm "$1" --extern-only --defined-only "$2" | awk 'NF == 3 && $2 != "A" && $3 !~ /^libstate_private_/ { print $3 }' | sort
}

test_the_shared_library_exports_the_headers_under_a_version() {
    names -D "$build/libstate.so" >exported
    mentions exported state_new@@STATE_1.0
    diff -u <(declared) <(sed -n 's/@@STATE_[0-9.]*$//p' exported | sort)
    [[ $(declared | wc -l) == $(wc -l <exported) ]]
}

test_the_static_library_exports_the_headers() {
    diff -u <(declared) <(names -g "$build/libstate.a")
}

test_each_optional_library_exports_its_header() {
    local part
    for part in $PARTS; do
        declared_in "$top/include/state/$part.h" >wanted
        diff -u wanted <(names -g "$build/libstate-$part.a")
        diff -u wanted <(names -D "$build/libstate-$part.so" | sed 's/@@STATE_[0-9.]*$//' | sort)
        LD_LIBRARY_PATH=$build ldd -r "$build/libstate-$part.so" >resolved 2>&1
        lacks resolved 'undefined symbol'
    done
}

test_the_shared_library_has_a_soname_and_stays_loaded() {
    readelf -d "$build/libstate.so" >dynamic
    mentions dynamic "[libstate.so.${VERSION%%.*}]" NODELETE
    lacks dynamic TEXTREL
}

test_the_shared_library_calls_itself_directly() {
    readelf -rW "$build/libstate.so" >relocations
    mentions relocations malloc
    lacks relocations ' state_'
}

test_the_library_cannot_print_exit_or_abort() {
    nm -Du "$build/libstate.so" | sed 's/@.*/ /' >imported
    mentions imported ' malloc '
    lacks imported ' abort ' ' exit ' ' _exit ' __assert_fail ' stderr ' ' stdout ' ' printf ' ' puts '
}

test_each_header_stands_alone_in_c_and_cxx() {
    local header strict=(-Wall -Wextra -Wpedantic -Werror -fsyntax-only -I"$top/include")
    for header in "$top"/include/state/*.h; do
        echo "#include <state/${header##*/}>" >alone.c
        $CC -std=c11 "${strict[@]}" alone.c
        $CXX -std=c++17 "${strict[@]}" -x c++ alone.c
    done
}

test_an_ignored_status_is_a_warning_only_on_request() {
    local call
    for call in 'state_set(s, "", v)' 'state_commit(d)' 'state_load(s, "f")' 'state_save(s, "f")' 'state_undo(s)' 'state_sync(s)'; do
        printf '#include <state/state.h>\nvoid f(state_store *s, state_value v, state_draft d) {\n%s;\n%s;\n}\n' \
            'state_draft_set(d, "", v); (void)!state_set(s, "", v)' "$call" >ignores.c
        $CC -Wall -Werror -I"$top/include" -c ignores.c
        $CC -DSTATE_WARN_UNCHECKED -I"$top/include" -c ignores.c 2>err
        mentions err ignores.c:4:
        lacks err ignores.c:3:
    done
}

test_the_version_is_spelled_alike_in_both_macros() {
    printf '#include <state/base.h>\nSTATE_VERSION_MAJOR STATE_VERSION_MINOR STATE_VERSION_PATCH\n' |
        $CC -I"$top/include" -E -P - | tail -n 1 | tr ' ' . >version
    holds version "$VERSION"
}

run_tests
