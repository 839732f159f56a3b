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
