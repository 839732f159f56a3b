#!/bin/bash
# The two files of `make amalgamation`, as a project that has copied them uses them. The core's own
# tests run against them in `make test-amalgamation`.
. test/support/script.sh

vendor() {
    exits 0 make -C "$top" amalgamation
    cp "$build"/amalgamation/state.[ch] .
}

test_the_readme_program_builds_with_nothing_else() {
    vendor
    readme_block c | sed 's|<state/state.h>|"state.h"|' >app.c
    $CC -Wall -Wextra -Werror app.c state.c -lm -pthread -o app
    ./app | diff -u <(readme_block output) -

    $CC -M state.c >included
    mentions included xxhash.h
    lacks included cJSON.h state/base.h
    $CXX -std=c++17 -Wall -Wextra -Wpedantic -Werror -fsyntax-only -x c++ app.c
}

test_with_the_bridge_it_defines_the_public_names_and_no_other() {
    vendor
    $CC -std=c11 -D_GNU_SOURCE -DSTATE_WITH_CJSON -Wall -Wextra -Werror -c state.c
    nm -g --defined-only state.o | awk '{ print $3 }' | sort >defined
    mentions defined state_to_cjson
    nm -D --defined-only "$build/libstate.so" | sed -n 's/.* \(state_.*\)@@.*/\1/p' | sort | diff -u - defined
}

run_tests
