#!/bin/bash
# get, set, remove, patch and diff.
. test/statectl/common.sh

sample() {
    printf '%s\n' '{"tasks":[{"title":"a\nb"},{"title":"é"}],"a/b":{"~":null},"n":1}' >a.json
}

test_get() {
    sample
    gives 0 '"é"' get a.json /tasks/1/title
    gives 0 2 get - tasks/length <a.json
    gives 0 null get a.json '/a~1b/~0'
    gives 0 "$(<a.json)" get -c a.json
    gives 0 $'{\n  "title": "é"\n}' get a.json tasks/1
    gives 0 $'a\nb' get -r a.json tasks/0/title
    gives 0 1 get -r a.json n
    echo '"a\u0000b"' | statectl get -r - | cmp - <(printf 'a\0b\n')
}

test_a_path_that_leads_nowhere_is_1_and_a_malformed_one_is_2() {
    local path
    sample
    for path in /absent /tasks/2 /tasks/x /n/deeper; do
        refuses 1 "$path" get a.json $path
        refuses 1 a.json remove a.json $path
    done
    refuses 1 "whole document" get a.json /
    refuses 1 /tasks set a.json /tasks/5 1
    refuses 1 /n set a.json /n/deeper 1
    refuses 2 '~0' get a.json '/a~'
    refuses 2 '~0' set a.json '/a~b' 1
    refuses 2 '~0' remove a.json '/a~b'
}

test_set_and_remove_print_and_leave_the_file() {
    echo '{"a":[1]}' >a.json
    gives 0 '{"a":[-1]}' set -c a.json /a/0 -1
    gives 0 '{"a":[1,-0.5]}' set a.json a/- -0.5 -c
    gives 0 '{"a":[1],"x":{"y":{"z":null}}}' set -c a.json x/y '{"z":null}'
    gives 0 true set a.json '' true
    gives 0 '{"a":"say \"1\""}' set -c --string a.json a 'say "1"'
    gives 0 '{"a":"-x"}' set -c --string a.json a -- -x
    gives 0 '{"a":[]}' remove -c - a/0 <a.json
    holds a.json '{"a":[1]}'
    refuses 2 --string set a.json a hello
    refuses 2 UTF-8 set --string a.json a $'\xff'
}

test_digits_and_order_survive() {
    local members='"z":9007199254740993,"y":123456789012345678901234567890,"x":1.0,"w":"\u0000"'
    echo "{$members}" >a.json
    gives 0 "{$members,\"a\":1}" set -c a.json a 1
}

test_in_place_keeps_the_layout() {
    local layout
    for layout in '{"a":[%d]}' '{"a":[%d]}\n' '{\n    "a": [\n        %d\n    ]\n}\n' \
        '{\n\t"a": [\n\t\t%d\n\t]\n}' '{\r\n  "a": [\r\n    %d\r\n  ]\r\n}\r\n'; do
        # shellcheck disable=SC2059 # the layout is the format
        printf "$layout" 1 >a.json && printf "$layout" 2 >expected.json
        exits 0 statectl set -i a.json a/0 2
        holds out
        cmp a.json expected.json
    done
    exits 0 statectl set -ic a.json a/0 3
    holds a.json '{"a":[3]}'
}

test_in_place_keeps_the_mode_and_a_symlink() {
    mkdir real
    echo '{"a":1,"b":2}' >real/a.json
    chmod 640 real/a.json
    ln -s real/a.json link.json
    exits 0 statectl remove -i link.json a
    holds real/a.json '{"b":2}'
    [[ -L link.json && $(stat -c %a real/a.json) == 640 && $(ls -A real) == a.json ]]
}

test_in_place_leaves_the_file_unless_something_changes() {
    echo '{ "a" : 1 }' >a.json
    exits 0 statectl set -i a.json a 1
    refuses 1 a.json remove -i a.json b
    holds a.json '{ "a" : 1 }'
    refuses 2 "No such file" set -i absent.json a 1
    mkfifo pipe
    refuses 2 "regular file" set -i pipe a 1
}

test_compacting_drops_comments_only_by_force() {
    local encoding
    for encoding in UTF-8 UTF-16 UTF-16BE UTF-32LE; do
        printf '{"a":"∀/",\n"b":1 /* why */}\n' | iconv -f UTF-8 -t $encoding >a.jsonc
        cp a.jsonc before
        refuses 2 "comments, the first at line 2; --force" set -ic --relaxed a.jsonc b 2
        cmp a.jsonc before
        exits 0 statectl set -ic --relaxed --force a.jsonc b 2
        holds a.jsonc '{"a":"∀/","b":2}'
    done
}

test_slashes_in_strings_and_trailing_commas_are_no_comments() {
    printf '%s\n' '{"a":"x://y/*\/\"//","b":[1,],}' >a.jsonc
    exits 0 statectl remove -ic --relaxed a.jsonc b
    holds a.jsonc '{"a":"x://y/*/\"//"}'
}

test_concurrent_edits_are_all_kept() {
    local writer i writers=()
    echo '[]' >a.json
    ln -s a.json link.json
    for writer in 1 2 3 4 5 6; do
        for i in {0..9}; do
            statectl set -i "$( ((writer % 2)) && echo a || echo link).json" - "$writer$i"
        done &
        writers+=($!)
    done
    for writer in "${writers[@]}"; do wait "$writer"; done
    diff <(seq 10 69) <(jq 'sort[]' a.json)
}

test_one_edit_of_a_real_file_changes_one_line() {
    languages
    cp languages.json before.json
    exits 0 statectl set -i --string languages.json /639-3/4000/name Renamed
    exits 1 diff before.json languages.json
    [[ $(wc -l <out) == 4 ]]
    mentions out '>       "name": "Renamed",'
    gives 1 '[{"op":"replace","path":"/639-3/4000/name","value":"Renamed"}]' \
        diff -c before.json languages.json
}

test_diff_matches_items_by_a_key() {
    echo '[{"id":1,"v":0},{"id":2,"v":0},{"id":3,"v":0}]' >old.json
    echo '[{"id":3,"v":9},{"id":1,"v":0},{"id":2,"v":0}]' >new.json
    gives 1 '[{"op":"move","path":"/0","from":"/2"},{"op":"replace","path":"/0/v","value":9}]' \
        diff -c --key id old.json new.json
    refuses 2 "--key needs a value" diff old.json new.json --key
}

test_diff_and_patch() {
    seq 1000 | jq -sc '{items: ., n: 1}' >old.json
    jq -c 'del(.items[0])' old.json >new.json
    gives 0 '[]' diff old.json old.json
    gives 1 '[{"op":"remove","path":"/items/0"}]' diff -c old.json - <new.json
    cp out patch.json
    gives 0 "$(<new.json)" patch -c old.json - <patch.json
    exits 0 statectl patch -i old.json patch.json
    cmp old.json new.json
    refuses 2 absent.json diff old.json absent.json
    refuses 2 absent.json diff absent.json old.json
    refuses 2 absent.json patch old.json absent.json
}

test_a_patch_applies_whole_or_not_at_all() {
    echo '{"a":1}' >a.json
    echo '[{"op":"add","path":"/b","value":2},{"op":"test","path":"/a","value":2}]' >patch.json
    refuses 1 "operation 1" patch -i a.json patch.json
    holds a.json '{"a":1}'
}

test_merge() {
    echo '{"a":1,"b":{"c":2}}' >a.json
    echo '{"a":null,"b":{"d":3}}' >merge.json
    gives 0 '{"b":{"c":2,"d":3}}' patch -c --merge a.json merge.json
    refuses 1 --merge patch a.json merge.json
}

run_tests
