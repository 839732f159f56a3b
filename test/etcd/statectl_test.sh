#!/bin/bash
# statectl and the demo, on stores in etcd. The script runs itself again beside a cluster.
. test/statectl/common.sh

with_cluster=$build/test/etcd/with_cluster
[[ ${1:-} == --beside-cluster ]] || exec "$with_cluster" "$0" --beside-cluster

unset "${!ETCDCTL_@}"
export ETCDCTL_COMMAND_TIMEOUT=1m no_proxy='*' NO_PROXY='*'

# Sets $url to a store that is named after the test and is at version 3, with /n its version.
counted() {
    url=etcd://$CLUSTER_ENDPOINTS/${PWD##*/}
    echo '{"n":0,"list":[1.50,{"b":1,"a":2}]}' >start.json
    statectl init "$url" start.json
    for n in 1 2 3; do statectl set -i "$url" /n $n; done
}

test_every_command_takes_a_url() {
    counted
    refuses 2 'exists already' init "$url"
    gives 0 '{"n":3,"list":[1.5,{"b":1,"a":2}]}' get -c "$url"
    gives 0 1 get "$url" /n --at 1
    gives 1 '[{"op":"replace","path":"/n","value":3}]' diff -c start.json "$url"
    gives 1 '[{"op":"replace","path":"/n","value":2}]' diff -c "$url" --from 0 --to 2
    exits 0 statectl graph start.json "$url"
    mentions out digraph
    echo '{"y":2}' | statectl patch -i --merge "$url" -
    statectl remove -i "$url" /list
    echo '[{"op":"replace","path":"/n","value":9}]' | statectl run "$url" --save "$url" >events
    gives 0 '{"n":9,"y":2}' get -c "$url"
    statectl revert "$url" 1
    gives 0 1 get "$url" /n
    [[ $(statectl log "$url" /list | jq -c .version | xargs) == '5 7' ]]
    gives 0 'ok, at version 7' check "$url"
}

test_a_stored_schema_binds_every_writer() {
    [[ ${PARTS-schema} == *schema* ]] || skip "This needs state-schema."
    counted
    echo '{"properties":{"n":{"maximum":5}}}' >schema.json
    exits 0 statectl validate "$url" schema.json
    statectl schema "$url" schema.json
    refuses 1 /n set -i "$url" /n 6
    statectl set -i "$url" /n 5
}

test_a_store_moves_between_the_engines() {
    [[ ${PARTS-sqlite} == *sqlite* ]] || skip "This needs state-sqlite."
    counted
    statectl backup "$url" a.db
    statectl set -i a.db /n 4
    statectl init "$url-back" a.db
    diff <(statectl log a.db) <(statectl log "$url-back")
    gives 0 'ok, at version 4' check "$url-back"
    gives 0 2 get "$url-back" /n --at 2
    refuses 2 'exists already' backup a.db "$url"
}

is_pinged() {
    statectl set -i "$url" /ping $((++pings))
    grep -qs ping events
}

test_watch_hears_processes_that_race() {
    counted
    statectl watch "$url" '/list/*' /ping >events &
    watcher=$!
    trap 'kill $watcher' EXIT
    pings=0 writers=()
    eventually is_pinged
    for n in 1 2 3 4 5 6; do
        statectl set -i "$url" /list/- $n &
        writers+=($!)
    done
    for writer in "${writers[@]}"; do wait "$writer"; done
    eventually grep -q /list/7 events
    diff <(grep /list events | jq .after) <(statectl get "$url" /list | jq '.[2:][]')
}

test_mistakes_are_explained_without_secrets() {
    url=etcd://$CLUSTER_ENDPOINTS/absent
    refuses 2 'there is no such store' get "$url"
    refuses 2 'names no store' log "${url%/*}"
    for command in get log check init; do
        refuses 2 'do not go in the URL' $command "etcd://me:sesame@$CLUSTER_ENDPOINTS/x"
        lacks err sesame
    done
    ETCDCTL_USER=me refuses 2 'needs a password' get "$url"
    for time in 5 s 0s -1s 1d 1s2 9999h; do
        ETCDCTL_COMMAND_TIMEOUT=$time refuses 2 'is not a time' get "$url"
    done
    ETCDCTL_COMMAND_TIMEOUT=1m0.5s refuses 2 'there is no such store' get "$url"
}

# Runs beside a cluster that wants certificates. etcdctl reads the same variables.
use_tls_and_passwords() {
    local url=etcds://$CLUSTER_ENDPOINTS/app
    refuses 2 certificate init "$url"
    export ETCDCTL_CACERT=ca.pem ETCDCTL_CERT=client.pem ETCDCTL_KEY=client.key
    statectl init "$url"

    export ETCDCTL_ENDPOINTS=https://$CLUSTER_ENDPOINTS ETCDCTL_DIAL_TIMEOUT=1m
    for name in root app; do
        etcdctl user add $name --new-user-password open:sesame
        etcdctl role add $name
        etcdctl user grant-role $name $name
    done
    etcdctl role grant-permission app --prefix readwrite /libstate/app/
    etcdctl auth enable

    refuses 2 'asks for a user' get "$url"
    ETCDCTL_USER=app:open:sesame statectl set -i "$url" /n 1
    ETCDCTL_USER=app ETCDCTL_PASSWORD=open:sesame gives 0 1 get "$url" /n
    ETCDCTL_USER=app:open:sesame refuses 2 'permission denied' init "$url-other"
    ETCDCTL_USER=app:close:sesame refuses 2 'authentication failed' get "$url"
    lacks err sesame
}

test_credentials_come_from_the_environment() {
    command -v etcdctl >/dev/null || skip "etcdctl is absent; it is in the package etcd-client."
    "$top/test/etcd/certificates" .
    export -f use_tls_and_passwords gives refuses exits holds mentions lacks fail
    "$with_cluster" --tls "$PWD" bash -euc use_tls_and_passwords >log
}

# It kills a member, so its name sorts last.
test_with_the_demo_two_processes_share_tasks() {
    exits 0 "$top/docs/examples/etcd/demo" "$build"
    grep -e ' hears ' out >heard
    holds heard \
        '  worker:  hears of "Buy milk", and does it' '  planner: hears that task 0 is done' \
        '  worker:  hears of "Call the plumber", and does it' '  planner: hears that task 1 is done' \
        '  worker:  hears of "Water the plants", and does it' '  planner: hears that task 2 is done'
}

run_tests
