#!/bin/bash
# docs/examples/daemon.c, with statectl as its operator.
. test/support/script.sh

[[ " $PARTS " == *" sqlite "* ]] || skip "The daemon needs state-sqlite."

start() {
    : >log
    "$build/docs/examples/daemon" load.db >>log 2>errors &
    daemon=$!
    trap 'kill $daemon 2>/dev/null || true' EXIT
}

stop() {
    kill "$daemon"
    wait "$daemon"
    trap - EXIT
}

configure() {
    "$build/statectl" set -i load.db "/settings/$1" "$2"
}

logs() {
    eventually grep -qF "$1" "${2:-log}"
}

test_it_is_changed_live_and_keeps_its_state_over_a_restart() {
    start
    logs 'watching this machine every 1000 ms, with a limit of 100'
    configure name '"db1"'
    configure interval_ms 50
    configure limit -1
    logs 'watching db1 every 50 ms, with a limit of -1'
    logs 'db1 is overloaded'
    stop
    holds errors

    local samples
    samples=$("$build/statectl" get load.db /samples)
    ((samples > 0))
    configure verbose true
    start
    logs "sample "
    stop
    mentions log 'watching db1 every 50 ms'
    (($(sed -n 's/^sample \([0-9]*\):.*/\1/p' log | head -n 1) > samples))
}

test_bad_settings_are_reported_and_the_old_ones_stay() {
    start
    logs watching
    configure limit '"high"'
    logs 'bad settings: cannot unpack "/limit": expected a number' errors
    configure limit 7
    logs 'with a limit of 7'
    configure limt 8
    logs 'the member "limt" is not expected' errors
    stop
    [[ $(grep -c watching log) == 2 ]]
}

test_a_file_that_is_no_store_is_refused() {
    echo '{}' >load.db
    exits 1 "$build/docs/examples/daemon" load.db
    mentions err 'daemon: ' load.db
    holds load.db '{}'
}

run_tests
