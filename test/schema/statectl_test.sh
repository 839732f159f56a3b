#!/bin/bash
# statectl validate and schema, and how other programs come to keep a stored schema.
. test/statectl/common.sh

port_schema() {
    echo '{"properties": {"port": {"maximum": 65535}}, "required": ["port"]}' >port.json
}

guarded_store() {
    [[ " $PARTS " == *" sqlite "* ]] || skip "state-sqlite was left out."
    port_schema
    echo '{"port": 80}' | statectl init app.db -
    exits 0 statectl schema app.db port.json
}

test_validate_prints_each_violation() {
    echo '{"items": {"type": "string", "format": "date"}}' >schema.json
    echo '["2024-02-30"] // a note' >good.json
    exits 0 statectl validate --relaxed good.json schema.json
    holds out
    gives 1 '"/0" is "2024-02-30", not in the format "date"' \
        validate --relaxed --formats good.json schema.json
    exits 1 statectl validate - schema.json <<<'[1, "a", {"\u001b": 0}]'
    holds out '"/0" is 1, not a string' '"/2" is an object, not a string'
    holds err
}

test_validate_tells_trouble_from_a_violation() {
    port_schema
    echo '{"not": {"minimum": "1"}}' >bad.json
    echo '{"pattern": "^(a+)+[bc]"}' >runaway.json
    refuses 2 'bad.json: the schema'\''s "#/not/minimum" is "1"' validate port.json bad.json
    refuses 2 absent.json validate absent.json port.json
    refuses 2 absent.json validate port.json absent.json
    refuses 2 '"#/pattern" is a pattern' validate - runaway.json <<<"\"$(printf 'a%.0s' {1..50})\""
    refuses 2 "only one of the two" validate - -
    exits 2 sh -c 'statectl validate bad.json port.json >/dev/full'
}

test_validate_takes_the_documents_that_a_schema_names() {
    mkdir -p schemas/parts
    # shellcheck disable=SC2016 # the dollar signs are JSON Schema's
    {
        echo '{"allOf": [{"$ref": "parts/a.json"}, {"$ref": "urn:b"}]}' >schemas/main.json
        echo '{"items": {"$ref": "../main.json"}}' >schemas/parts/a.json
        echo '{"$id": "urn:b", "maximum": 1}' >b.json
    }
    refuses 2 '"parts/a.json", which was not handed in' validate - schemas/main.json <<<'[[2]]'
    gives 1 '"/0/0" is 2, above the maximum 1' \
        validate - schemas/main.json schemas/parts/a.json b.json <<<'[[2]]'
}

test_a_stored_schema_binds_every_command() {
    guarded_store
    gives 0 "$(jq -c . port.json)" schema -c app.db
    exits 0 statectl validate app.db port.json
    refuses 1 '"/port" is 70000, above the maximum 65535' set -i app.db /port 70000
    refuses 1 'lacks the required member "port"' remove -i app.db /port
    exits 0 statectl set -i app.db /port 81
    exits 0 statectl backup app.db copy.db
    refuses 1 'above the maximum' set -i copy.db /port 70000

    refuses 1 'is 81, above the maximum 80' schema app.db - <<<'{"properties":{"port":{"maximum":80}}}'
    refuses 2 '"#/type" has 5' schema app.db - <<<'{"type": 5}'
    refuses 2 port.json schema port.json port.json
    refuses 1 'above the maximum 65535' set -i app.db /port 70000

    exits 0 statectl schema app.db - <<<null
    refuses 1 "holds no schema" schema app.db
    exits 0 statectl set -i app.db /port 70000
    exits 0 statectl set -i app.db /port 82
    exits 0 statectl schema app.db port.json
    refuses 1 'above the maximum' revert app.db 4
    exits 0 statectl check app.db
}

# writes STATUS ARGUMENT...: a program that is built with these gets that status for a bad port.
writes() {
    cat >writer.c <<'END'
#include <state/sqlite.h>
#include <stdio.h>

static state_status status;

__attribute__((constructor)) static void write_early(void) {
    state_store *s;
    if ((status = state_open("app.db", state_null(), NULL, &s)) == STATE_OK)
        status = state_set(s, "/port", state_int(70000));
    state_free(s);
}

int main(void) {
    puts(state_status_name(status));
}
END
    # shellcheck disable=SC2086 # each may be several words
    $CC $CFLAGS $LDFLAGS -I"$top/include" -ffunction-sections -fdata-sections writer.c -o writer \
        -Wl,--as-needed,--gc-sections "${@:2}" -lm -pthread
    LD_LIBRARY_PATH=$build exits 0 ./writer
    holds out "$1"
}

test_including_the_header_is_enough_however_a_program_is_linked() {
    guarded_store
    local static=("$build"/libstate{-sqlite,}.a -lsqlite3) shared=(-L"$build" -lstate-sqlite -lstate)
    writes STATE_ERR_READONLY "${static[@]}"
    writes STATE_ERR_READONLY "${shared[@]}"
    writes STATE_ERR_INVALID -include state/schema.h "$build/libstate-schema.a" "${static[@]}" -lpcre2-8
    writes STATE_ERR_INVALID -include state/schema.h -lstate-schema "${shared[@]}"
    gives 0 80 get app.db /port
}

test_the_flags_of_pkg_config_are_enough_too() {
    guarded_store
    local flags
    local prefix=$PWD/usr
    (cd "$top" && ALL_PARTS=$PARTS PART_NEEDS='schema=-lpcre2-8 sqlite=-lsqlite3' DESTDIR='' \
        PREFIX=$prefix LIBDIR=lib tools/package/install install) >installed
    export PKG_CONFIG_PATH=$PWD/usr/lib/pkgconfig
    read -ra flags < <(pkg-config --libs state-sqlite state-schema)
    writes STATE_ERR_INVALID "${flags[@]}"
    rm usr/lib/*.so*
    read -ra flags < <(pkg-config --static --libs state-sqlite state-schema)
    writes STATE_ERR_INVALID "${flags[@]}"
}

test_the_manual_shows_what_happens() {
    [[ " $PARTS " == *" sqlite "* ]] || skip "state-sqlite was left out."
    # shellcheck disable=SC2016 # the backquotes are Markdown's
    sed -n '/^```console$/,/^```$/p' "$top/docs/schemas.md" | grep -v '^```' >shown
    sed -n 's/^\$ //p' shown | bash >printed 2>&1 || true
    diff -u <(grep -v '^\$ ' shown) printed
    mentions printed 65535
}

run_tests
