#!/bin/bash
# What the test scripts share. A script sources this from the top of the checkout, defines functions
# named test_*, and calls run_tests. Each runs under `set -e` in an empty folder outside the checkout.

top=$PWD
build=$(realpath "${BUILD:-build}")
data=$(realpath -m "${STATE_TEST_DATA:-../shared/data}")
export top build data

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

skip() {
    echo "$1"
    exit 77
}

# exits STATUS COMMAND...: runs the command, with its output going to the files `out` and `err`.
exits() {
    local status=0
    "${@:2}" >out 2>err || status=$?
    [[ $status == "$1" ]] || fail "${*:2}" "exited with $status, not $1:" "$(tail -n 30 err)"
}

# holds FILE LINE...: the file has exactly these lines.
holds() {
    diff -u <((($# == 1)) || printf '%s\n' "${@:2}") "$1" >&2
}

# mentions FILE TEXT... and lacks FILE TEXT...
mentions() {
    local text
    for text in "${@:2}"; do
        grep -aqF -- "$text" "$1" || fail "$1 does not have '$text':" "$(head -c 2000 "$1")"
    done
}

lacks() {
    local text
    [[ -f $1 ]]
    for text in "${@:2}"; do
        if grep -aqF -- "$text" "$1"; then fail "$1 has '$text':" "$(head -c 2000 "$1")"; fi
    done
}

# eventually COMMAND...: tries for up to a minute.
eventually() {
    local deadline=$((SECONDS + 60))
    until "$@"; do
        ((SECONDS < deadline)) || fail "gave up waiting for: $*"
        sleep 0.02
    done
}

# The first block of that language in the README.
readme_block() {
    awk -v fence="\`\`\`$1" 'inside && /^```/ { exit } inside; $0 == fence { inside = 1 }' "$top/README.md"
}

run_tests() {
    local name failed=0
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    for name in $(compgen -A function test_); do
        mkdir "$scratch/$name"
        (
            set -eEuo pipefail
            trap 'echo "${BASH_SOURCE[0]}:$LINENO: failed, from lines ${BASH_LINENO[*]}" >&2' ERR
            cd "$scratch/$name"
            "$name"
        )
        case $? in
        0) echo "[       OK ] $name" ;;
        77) echo "[  SKIPPED ] $name" ;;
        *) echo "[  FAILED  ] $name" && failed=1 ;;
        esac
    done
    return $failed
}
