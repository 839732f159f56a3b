#!/bin/bash
# gdb prints values as JSON, with the pretty-printer that `make install` installs.
. test/support/script.sh

prepare() {
    exits 0 make -C "$top" install PREFIX="$PWD/prefix"
    strip prefix/lib/libstate.so
    cat >values.c <<'END'
#include <state/state.h>
#include <stdio.h>
#include <string.h>

typedef state_value alias;
static const state_host_type type = {.name = "thing"};
static void stop(void) {}

int main(void) {
    const char *text = "{\"n\": [null, true, -7, 0.5, 123456789012345678901234567890], \"\": {},"
                       "\"a long \\\"key\\\"\": [\"short\", \"too long for a slot\\u001b\\u0000\", []]}";
    state_value small, host, odd, missing = state_missing(), garbage = {{8, 15}};
    state_value list = state_array(NULL, 0), large = state_object(NULL, 0);
    state_parse(text, strlen(text), 0, &small);
    for (int i = 0; i < 300; i++) {
        char key[16];
        snprintf(key, sizeof key, "key %d", i * 7 % 300);
        state_append(&list, state_int(i));
        state_put(&large, key, i == 20 ? list : state_string(key));
    }
    state_put(&large, "list", list);
    state_print_file(large, "large.json", 0);
    state_host_new(&type, &host, &host);
    state_pack(&odd, "[oo]", host, state_link("/a"));
    const alias literal = STATE_OBJECT({"at", state_time(1000)},
                                       {"of", STATE_ARRAY(state_string_n("abc", 2), odd)});
    state_member member = {"m", state_get(small, "/a long \"key\"/0")};
    stop();
}
END
    $CC -g -Iprefix/include values.c -Lprefix/lib -Wl,-rpath,"$PWD/prefix/lib" -lstate -o values
    debug ./values -ex 'break stop' -ex run || true
    grep -q 'Breakpoint 1, ' out || skip "gdb cannot run a program here: $(<err)"
}

debug() {
    gdb -nx -batch -iex 'set debuginfod enabled off' "$@" >out 2>err
}

# The lines that `print` wrote.
printed() {
    sed -n 's/^\$[0-9]* = //p' out
}

test_each_kind_of_value_in_a_live_program_and_in_its_core_file() {
    prepare
    local printer=prefix/share/libstate/state-gdb.py
    debug ./values -x $printer -ex 'break stop' -ex run -ex up -ex 'p small' -ex 'p literal' \
        -ex 'p member.value' -ex 'p missing' -ex 'p garbage' -ex 'set print elements 3' -ex 'p list' \
        -ex 'generate-core-file core'
    printed >lines
    holds lines \
        '{"n": [null, true, -7, 0.5, 123456789012345678901234567890], "": {}, "a long \"key\"": ["short", "too long for a slot\u001b\u0000", []]}' \
        '{"at": "1970-01-01T00:00:01.000Z", "of": ["ab", [<host object>, <link to "/a">]]}' \
        '"short"' '<missing>' '<not a valid state_value>' '[0, 1, 2, ...]'

    debug ./values core -x $printer -ex up -ex 'set print elements unlimited' -ex 'p large'
    printed | jq -c . | diff -u <(jq -c . large.json) -
}

test_gdb_loads_the_printer_with_the_library() {
    prepare
    debug -iex "add-auto-load-scripts-directory $PWD/prefix/share/gdb/auto-load" \
        -iex "add-auto-load-safe-path $PWD" ./values -ex 'break stop' -ex run -ex up -ex 'p member'
    mentions out 'value = "short"'
}

run_tests
