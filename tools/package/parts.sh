#!/bin/bash
# What `install` and `make-deb` know of the optional libraries. The Makefile sets the variables.

summary_of() {
    case $1 in
    schema) echo "JSON Schema validation for libstate" ;;
    sqlite) echo "libstate stores on disk, in SQLite" ;;
    etcd) echo "libstate stores shared between machines, in etcd" ;;
    esac
}

# The linker flag of the library that a part needs. PART_NEEDS has words such as sqlite=-lsqlite3.
needs_of() {
    local pair
    for pair in $PART_NEEDS; do
        [[ $pair != "$1"=* ]] || echo "${pair#*=}"
    done
}

# A program keeps a store's schema by having state-schema in it, even if it calls nothing there. So
# the linker must not drop that library: link_of sees to the shared one, and keep_of to the static.
link_of() {
    case $1 in
    schema) echo "-Wl,--push-state,--no-as-needed -lstate-schema -Wl,--pop-state" ;;
    *) echo "-lstate-$1" ;;
    esac
}

keep_of() {
    [[ $1 != schema ]] || echo " -Wl,--undefined=state_schema_new"
}
