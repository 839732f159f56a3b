#!/bin/bash
# The Makefile and its scripts. Nothing is really installed here: apt-get and sudo are stand-ins.
. test/support/script.sh

object=src/base/version.o

# Makes a folder `bin` of the real programs that install-deps needs, for a machine without jq.
machine_without_jq() {
    local name
    mkdir bin
    for name in make ${CC%% -*} ${CXX%% -*} objcopy pkg-config cmake git dot valgrind gdb env id; do
        ln -sf "$(command -v "$name")" bin/
    done
    for name in etcd etcdctl openssl; do stand_in $name :; done
}

# stand_in NAME COMMAND
stand_in() {
    rm -f "bin/$1"
    printf '#!/bin/sh\n%s\n' "$2" >"bin/$1"
    chmod +x "bin/$1"
}

test_new_flags_rebuild_and_the_same_flags_do_not() {
    exits 0 make -C "$top" BUILD="$PWD" "$PWD/$object" CFLAGS=-O0
    mentions out $object
    exits 0 make -C "$top" BUILD="$PWD" "$PWD/$object" CFLAGS=-O0
    lacks out " CC "
    exits 0 make -C "$top" BUILD="$PWD" "$PWD/$object" CFLAGS=-O0 CPPFLAGS="-DNAME='\"x\"'"
    mentions out " CC "
}

test_only_the_convenience_goals_install_packages() {
    exits 0 make -C "$top" -n all install BUILD="$PWD"
    lacks out install-deps
    exits 0 make -C "$top" -n demo BUILD="$PWD"
    mentions out "install-deps demo"
    exits 0 make -C "$top" -n test BUILD="$PWD"
    mentions out "install-deps test"
}

test_root_installs_only_what_is_missing() {
    machine_without_jq
    stand_in id 'echo 0'
    stand_in apt-get 'echo "$*" >>calls'
    exits 0 env PATH="$PWD/bin" "$top/tools/install-deps" build
    [[ ! -e calls ]]
    exits 0 env PATH="$PWD/bin" "$top/tools/install-deps" test
    mentions err "Missing packages: jq"
    mentions calls update "install jq"
}

test_the_service_of_a_new_etcd_is_switched_off() {
    machine_without_jq
    stand_in id 'echo 0'
    for name in apt-get invoke-rc.d update-rc.d; do stand_in $name 'echo "$*" >>calls'; done
    exits 0 env PATH="$PWD/bin" "$top/tools/install-deps" test
    lacks calls etcd
    rm bin/etcd
    exits 0 env PATH="$PWD/bin" "$top/tools/install-deps" demo-etcd
    mentions calls "install etcd-server" "etcd stop" "etcd disable"
}

test_another_user_goes_through_sudo() {
    machine_without_jq
    stand_in id 'echo 1000'
    stand_in apt-get 'exit 9'
    exits 1 env PATH="$PWD/bin" "$top/tools/install-deps" test
    mentions err "As root, run: apt-get install jq"
    stand_in sudo 'echo "$*" >>calls'
    exits 0 env PATH="$PWD/bin" "$top/tools/install-deps" test
    mentions calls "install jq"
}

test_without_apt_the_packages_are_named() {
    machine_without_jq
    exits 1 env PATH="$PWD/bin" "$top/tools/install-deps" test
    mentions err "Missing packages: jq" equivalents
}

test_an_include_against_the_layers_is_found() {
    mkdir -p src/{value,store} tools/statectl docs/examples
    echo '#include "base/span.h"' >src/value/good.c
    echo '#include "value/node.h"' >src/store/good.c
    echo '#include <state/state.h>' | tee tools/statectl/main.c >docs/examples/demo.c
    exits 0 "$top/tools/check-layers"

    echo '#include "store/commit.h"' >src/value/bad.c
    echo '#include "base/span.h"' >tools/statectl/bad.c
    exits 1 "$top/tools/check-layers"
    holds out "src/value/bad.c:1: may not include store/" "tools/statectl/bad.c:1: may not include base/"
}

test_the_runner_counts_and_fails() {
    mkdir bin
    stand_in good 'echo "[       OK ] one"; echo "[       OK ] two"'
    stand_in absent 'exit 77'
    stand_in bad 'echo the reason; exit 3'
    BUILD=$PWD exits 0 "$top/test/run" bin/good bin/absent
    mentions out "2 tests passed and 1 were skipped; 0 of 2 programs failed."
    BUILD=$PWD exits 1 "$top/test/run" bin/bad bin/good
    mentions out "the reason" "1 of 2 programs failed."
}

run_tests
