#!/bin/bash
# The command line, unreadable input, messages and failed output.
. test/statectl/common.sh

test_help_and_version() {
    gives 0 "statectl $VERSION" --version
    exits 0 statectl set --help
    mentions out get set remove watch diff patch run graph "Exit status"
    refuses 2 Usage:
}

test_the_manuals_have_every_option() {
    local option
    exits 0 statectl -h
    tr -d '\134' <"$top/tools/package/statectl.1.in" >manual
    grep -oE -- '--[a-z-]+' out >options
    while read -r option; do
        mentions manual "$option"
        mentions "$top/docs/statectl.md" "$option"
    done <options
}

# Each line that starts with `$ ` is run, and the lines after it are what it prints.
test_the_transcripts_in_the_manual() {
    awk '/^```/ { inside = $0 == "```console"; next } inside' "$top/docs/statectl.md" >expected
    mentions expected 'statectl run'
    grep '^\$ ' expected | while IFS= read -r line; do
        printf '%s\n' "$line"
        bash -c "${line#$ }" </dev/null 2>&1 || true
    done >printed
    diff -u expected printed
}

test_bad_usage() {
    echo '{}' >a.json
    refuses 2 "no command 'put'" put a.json
    refuses 2 "too few arguments; usage: statectl set FILE PATH JSON" set a.json /a
    refuses 2 "too many arguments" get a.json /a /b
    refuses 2 "no option --bogus" get --bogus a.json
    refuses 2 "no option -cx" get -cx a.json
    refuses 2 "get does not take --in-place" get -i a.json
    refuses 2 "--compact takes no value" get --compact=yes a.json
    refuses 2 "--watch needs a value" run a.json --watch
    refuses 2 "--save is given twice" run a.json --save x --save=y
    refuses 2 "cannot be edited in place" set -i - /a 1
    refuses 2 "only one of the two" diff - -
}

test_options_stand_anywhere_until_two_dashes() {
    echo '{"a":["x"]}' >./-r
    gives 0 x -cr get ./-r a/0
    gives 0 '["x"]' get ./-r a --compact
    gives 0 '"x"' get -- -r a/0
}

test_unreadable_input() {
    printf '{\n  "a": 1,\n  "b": oops\n}' >bad.json
    : >empty.json
    refuses 2 "absent.json: cannot open it: No such file" get absent.json
    refuses 2 "Is a directory" get .
    refuses 2 "line 3, column 8" get bad.json
    refuses 2 "standard input: " get - <bad.json
    refuses 2 empty get empty.json
    nested 1025 1 >deep.json
    refuses 2 deep.json get deep.json
    truncate -s 3G huge.json
    refuses 2 "2 GiB" get huge.json
}

test_comments_need_the_option_and_the_message_names_it() {
    printf '{"a": 1, // one\n}' >a.jsonc
    refuses 2 --relaxed get a.jsonc
    gives 0 1 get --relaxed a.jsonc a
}

test_messages_hold_no_control_codes() {
    local name=$'a\e[2J\a\xc2\x9b\xe2\x80\xae\xff\xc0\x80\xed\xa0\x80\né'
    refuses 2 'a\u001b[2J\u0007\u009b\u202e\xff\xc0\x80\xed\xa0\x80\u000aé: cannot open' get "$name"

    echo '{}' >a.json
    echo '[{"op":"remove","path":"/\u001b]0;x\u0007\u009b\u007f"}]' >patch.json
    refuses 1 ']0;x' patch a.json patch.json
    lacks err $'\e' $'\a' $'\xc2\x9b' $'\x7f'
}

test_closed_streams() {
    echo '{}' >a.json
    exits 1 sh -c 'statectl remove -i a.json absent 2>&-'
    holds a.json '{}'
    exits 2 sh -c 'statectl get a.json >&-'
    exits 2 sh -c 'statectl run a.json <&-'
}

test_a_failed_write_is_an_error() {
    local command
    [[ -w /dev/full ]] || skip "There is no /dev/full."
    echo '{"a":"x"}' >a.json
    echo '{"a":"y"}' >b.json
    seq 100000 | jq -s . >long.json
    echo '[{"op":"add","path":"/b","value":1}]' >lines
    for command in --help "get a.json" "get -r a.json a" "get long.json" "set a.json a 1" \
        "diff a.json b.json" "graph a.json b.json" "run a.json --watch b --save saved.json"; do
        exits 2 sh -c "statectl $command <lines >/dev/full"
        holds err "statectl: cannot write to standard output: No space left on device"
    done
    [[ ! -e saved.json ]]
}

run_tests
