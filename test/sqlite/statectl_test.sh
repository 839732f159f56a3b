#!/bin/bash
# statectl on stores in files.
. test/statectl/common.sh

# A store at version 3, whose /n is its version.
counted() {
    echo '{"n":0,"list":[1.50,{"b":1,"a":2}]}' >start.json
    statectl init a.db start.json
    for n in 1 2 3; do statectl set -i a.db /n $n; done
}

# damage FILE TEXT: changes the first byte of that text wherever the file has it.
damage() {
    local offset
    grep -abo -F -- "$2" "$1" | cut -d: -f1 >offsets
    [[ -s offsets ]]
    while read -r offset; do
        printf '#' | dd of="$1" bs=1 seek="$offset" conv=notrunc status=none
    done <offsets
}

test_init_makes_a_store_and_overwrites_nothing() {
    exits 0 statectl init a.db
    gives 0 '{}' get -c a.db
    refuses 2 '"a.db" exists already' init a.db
    echo '{"a":1}' >a.json
    refuses 2 'is not a store' init a.json
    holds a.json '{"a":1}'
    echo '[1]' | statectl init named.json -
    gives 0 1 get named.json /0
    echo '{' >bad.json
    refuses 2 'bad.json' init b.db bad.json
    [[ ! -e b.db ]]
    refuses 2 'cannot be standard output' init -
}

test_a_message_names_a_missing_store_once() {
    refuses 2 'statectl: there is no store in "absent.db"' log absent.db
}

test_every_command_takes_a_store() {
    counted
    gives 0 '{"n":3,"list":[1.5,{"b":1,"a":2}]}' get -c a.db
    gives 0 '{"n":3}' remove -c a.db /list
    gives 1 '[{"op":"replace","path":"/n","value":3}]' diff -c start.json a.db
    gives 0 '[]' diff -c a.db a.db
    exits 0 statectl graph start.json a.db
    mentions out digraph
    echo '[{"op":"add","path":"/x","value":1},{"op":"remove","path":"/list"}]' | statectl patch -i a.db -
    echo '{"y":2}' | statectl patch -i --merge a.db -
    statectl remove -i a.db /x
    statectl set -i a.db /y 2
    gives 0 '{"n":3,"y":2}' get -c a.db
    gives 0 'ok, at version 6' check a.db
    refuses 1 'a.db: cannot remove' remove -i a.db /absent
}

test_run_saves_to_a_store_as_a_commit() {
    counted
    echo '[{"op":"replace","path":"/n","value":9}]' >lines
    exits 0 statectl run a.db --save out.json <lines
    gives 0 9 get out.json /n
    gives 0 3 get a.db /n
    exits 0 statectl run a.db --save a.db <lines
    gives 0 9 get a.db /n
    exits 0 statectl run start.json --save a.db </dev/null
    gives 0 0 get a.db /n
    gives 0 'ok, at version 5' check a.db
}

test_run_does_not_undo_what_others_did_meanwhile() {
    counted
    mkfifo lines
    statectl run a.db --watch /n --save a.db <lines >events 2>messages &
    exec 3>lines
    echo '[{"op":"replace","path":"/n","value":9}]' >&3
    eventually test -s events
    statectl set -i a.db /other true
    exec 3>&-
    exits 2 wait $!
    mentions messages 'at version 4, not at 3'
    gives 0 true get a.db /other
}

test_the_past() {
    counted
    gives 0 1 get a.db /n --at 1
    gives 1 '[{"op":"replace","path":"/n","value":2}]' diff -c a.db --from 0 --to 2
    gives 0 '[]' diff -c a.db --from 3
    refuses 1 'no version 4 yet' get a.db --at 4
    refuses 2 'no version 4 yet' diff a.db --from 4
    refuses 2 'is no version' get a.db --at -1
    refuses 2 'is not a store' get start.json --at 0
    refuses 2 'usage' diff a.db --to 1
    statectl remove -i a.db /list/0
    statectl revert a.db 1
    gives 0 '{"n":1,"list":[1.5,{"b":1,"a":2}]}' get -c a.db
    statectl log a.db /list | jq -c '[.version, .origin, .label, .patch[0].op, .time[-1:]]' >lines
    holds lines '[4,"statectl","remove","remove","Z"]' '[5,"statectl","revert to 1","replace","Z"]'
    [[ $(statectl log a.db | wc -l) == 5 ]]
}

is_pinged() {
    statectl set -i a.db /ping $((++pings))
    grep -qs ping events
}

test_watch_hears_every_commit() {
    statectl init a.db
    statectl watch a.db /n /ping >events &
    watcher=$!
    trap 'kill $watcher' EXIT
    pings=0
    eventually is_pinged
    kill -STOP $watcher
    for n in 1 2 3; do statectl set -i a.db /n $n; done
    kill -CONT $watcher
    eventually grep -q '"path":"/n".*"after":3' events
    grep '"/n"' events | jq -c '[.after, .origin, .label]' >heard
    holds heard '[1,"statectl","set"]' '[2,"statectl","set"]' '[3,"statectl","set"]'
}

test_a_backup_is_one_file_with_the_past() {
    counted
    chmod 640 a.db
    mkdir to
    exits 0 statectl backup a.db to/b.db
    holds err
    [[ $(ls to) == b.db && $(stat -c %a to/b.db) == 640 ]]
    refuses 2 'exists already' backup a.db to/b.db
    statectl init c.db to/b.db
    diff <(statectl log a.db) <(statectl log c.db)
    gives 0 'ok, at version 3' check c.db
    echo stale >d.db-wal
    refuses 2 'left from another store' backup a.db d.db
}

test_damage_is_reported_and_salvaged() {
    counted
    damage a.db '"value":3}'
    cp a.db before
    refuses 1 'the last good version is 2' check a.db
    refuses 2 'the last good version is 2' get a.db
    refuses 2 'the last good version is 2' set -i a.db /n 4
    exits 2 statectl log a.db
    [[ $(wc -l <out) == 2 ]]
    exits 0 statectl backup a.db b.db
    mentions err 'checksum is wrong' 'up to version 2'
    gives 0 'ok, at version 2' check b.db
    cmp before a.db
}

test_a_limit_on_file_sizes_is_a_clean_failure() {
    counted
    printf '[{"op":"add","path":"/x","value":"%300000s"}]' '' >large.json
    (
        trap '' XFSZ
        ulimit -f 100
        refuses 2 'File too large' patch -i a.db large.json
        lacks err 'may or may not'
    )
    gives 0 'ok, at version 3' check a.db
}

test_what_is_no_store_is_named() {
    refuses 2 'there is no store in "a.db"' log a.db
    refuses 2 'there is no store in "a.db"' revert a.db 0
    [[ ! -e a.db ]]
}

run_tests
