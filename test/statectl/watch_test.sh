#!/bin/bash
# watch. Each step waits for the event that it should cause, so no test depends on timing.
. test/statectl/common.sh

# start FILE PATTERN...: returns once the watcher has read the file, an object without "ping".
start() {
    statectl watch "$@" /ping >all-events 2>messages &
    watcher=$!
    trap 'kill $watcher' EXIT
    pings=0
    eventually is_pinged "$1"
}

is_pinged() {
    statectl set -i "$1" ping $((++pings))
    grep -qs ping all-events
}

# hears LINE...: all the events so far are these, each as [path, before, after].
hears() {
    eventually has_events $#
    grep -v '"/ping"' all-events | jq -c '[.path, .before, .after]' >events
    holds events "$@"
}

has_events() {
    (($(grep -cv '"/ping"' all-events) >= $1))
}

test_rewrites_and_renames() {
    echo '{"a":1}' >a.json
    start a.json /a
    echo '{"a":2}' >a.json
    hears '["/a",1,2]'
    echo '{"a":3}' >new.json
    touch -r a.json new.json
    mv new.json a.json
    hears '["/a",1,2]' '["/a",2,3]'
    echo '{"a":4}' 1<>a.json
    hears '["/a",1,2]' '["/a",2,3]' '["/a",3,4]'
}

test_a_broken_save_keeps_the_last_good_state() {
    echo '{"a":1,"b":1}' >a.json
    start a.json /a /b
    echo '{"a":2,"b":' >a.json
    eventually grep -q "a.json: .*line" messages
    eventually grep -q "keeping the last good state" messages
    echo '{"b":1.0,"a":3}' >a.json
    hears '["/a",1,3]'
}

test_deletion_of_the_file_and_its_folder() {
    mkdir folder
    echo '{"a":1}' >folder/a.json
    start folder/a.json /a
    rm -r folder
    eventually grep -q "No such file" messages
    mkdir folder
    echo '{"a":2}' >folder/a.json
    hears '["/a",1,2]'
}

# The way in which Kubernetes updates a mounted configuration.
test_a_swapped_link_on_the_way() {
    mkdir one two
    echo '{"a":1}' >one/a.json
    echo '{"a":2}' >two/a.json
    ln -s one current
    ln -s current/a.json a.json
    start a.json /a
    ln -s two next
    mv -T next current
    hears '["/a",1,2]'
    echo '{"a":3}' >two/a.json
    hears '["/a",1,2]' '["/a",2,3]'
}

test_another_program_renames_a_language() {
    local before
    languages
    before=$(jq '."639-3"[4000].name' languages.json)
    start languages.json /639-3/:index/name
    jq '."639-3"[4000].name = "Renamed"' languages.json >edited.json
    mv edited.json languages.json
    hears "[\"/639-3/4000/name\",$before,\"Renamed\"]"
    mentions all-events '"params":{"index":"4000"},"kind":"changed"'
    holds messages
}

test_versions_on_standard_input() {
    printf '%s\n' '{"a":1}' '{"a":' '{"a":2}' | exits 2 statectl watch - a
    holds out '{"version":1,"pattern":"a","path":"/a","params":{},"kind":"changed","before":1,"after":2}'
    mentions err "input line 2"
}

test_it_does_not_start_on_bad_input() {
    echo '{' >bad.json
    echo '{}' >a.json
    mkfifo pipe
    refuses 2 "No such file" watch absent.json /a
    refuses 2 bad.json watch bad.json /a
    refuses 2 "regular file" watch pipe /a
    refuses 2 '**' watch a.json '/**/a'
}

run_tests
