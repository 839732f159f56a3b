#!/bin/bash
# run, and the event lines that it shares with watch.
. test/statectl/common.sh

test_events() {
    echo '{"tasks":["a"]}' >a.json
    exits 0 statectl run a.json --watch /tasks/:index --watch=tasks/length <<'END'
[{"op":"replace","path":"/tasks/0","value":"b"}]
[{"op":"replace","path":"/tasks/0","value":"b"}]
[{"op":"add","path":"/tasks/-","value":null}]
undo
END
    sort out >sorted
    holds sorted \
        '{"version":1,"pattern":"/tasks/:index","path":"/tasks/0","params":{"index":"0"},"kind":"changed","before":"a","after":"b"}' \
        '{"version":2,"pattern":"/tasks/:index","path":"/tasks/1","params":{"index":"1"},"kind":"added","after":null}' \
        '{"version":2,"pattern":"tasks/length","path":"/tasks/length","params":{},"kind":"changed","before":1,"after":2}' \
        '{"version":3,"pattern":"/tasks/:index","path":"/tasks/1","params":{"index":"1"},"kind":"removed","before":null}' \
        '{"version":3,"pattern":"tasks/length","path":"/tasks/length","params":{},"kind":"changed","before":2,"after":1}'
    holds a.json '{"tasks":["a"]}'
}

test_params_hold_any_key() {
    echo '{}' >a.json
    echo '[{"op":"add","path":"/:","value":{"a/~\u0000\"":{"x":{"":{"y":1}}}}}]' |
        exits 0 statectl run a.json --watch '/~2/:first/*/:second/**'
    jq -c .params,.path out >seen
    holds seen '{"first":"a/~\u0000\"","second":""}' '"/:/a~1~0\u0000\"/x//y"'
}

test_an_event_can_hold_the_deepest_document() {
    { nested 1024 1 && nested 1024 2; } | exits 0 statectl watch - ''
    mentions out "\"before\":$(nested 1024 1),\"after\":$(nested 1024 2)}"
}

test_a_failed_line_is_reported_and_skipped() {
    echo '[]' >a.json
    exits 1 statectl run a.json --save saved.json <<'END'
undo
[{"op":"add","path":"/-","value":1}]

[{"op":"add","path":"/-","value":2},{"op":"remove","path":"/9"}]
nonsense
redo
[{"op":"add","path":"/-","value":3}]
END
    cut -d : -f 2 err >places
    holds places " input line "{1,4,5,6}
    holds saved.json '[1,3]'
}

test_lines_from_windows() {
    local add='[{"op":"add","path":"/-","value":1}]'
    printf '\xef\xbb\xbf[]\r\n%s\r\n\r\n%s\r\n undo \r\nundo\r\nredo' "$add" "$add" >lines
    gives 0 '[1]' run - --save - -c <lines
    echo '[]' >a.json
    iconv -f UTF-8 -t UTF-16LE lines | refuses 2 UTF-16 run a.json --save saved.json
    [[ ! -e saved.json ]]
}

test_the_output_of_diff_is_a_line() {
    printf '%s\n' '{"a":[1,"]\\"],"b":{}}' >a.json
    echo '{"a":["[\"",1],"c":{"d":[]}}' >b.json
    statectl diff a.json b.json >patch.json || (($? == 1))
    (($(wc -l <patch.json) > 1))
    gives 0 "$(<b.json)" run -c a.json --save - <patch.json
    { cat patch.json && echo undo && sed 's/^ *//' patch.json; } >lines
    gives 0 "$(<b.json)" run -c a.json --save - <lines
    { statectl get a.json && cat patch.json; } >lines
    gives 0 "$(<b.json)" run -c - --save - <lines
}

test_a_line_that_is_cut_short_takes_no_other_with_it() {
    local add='[{"op":"add","path":"/-","value":1}]'
    printf '%s\n' '[]' '[{"op":' "$add" "$add" '[{"op":"ad' undo '[' ' {"op" 1}' ']' "$add" '[' >lines
    exits 1 statectl run -c - --save - <lines
    holds out '[1,1]'
    cut -d : -f 2 err >places
    holds places " input line "{2,5,7,11}
}

test_comments_between_lines() {
    local add='[{"op":"add","path":"/-","value":"//"}]'
    printf '%s\n' '// note' '[] // [' '' '/* two' 'lines */' "$add" "  /* [ */ $add" 'undo // oops' >lines
    gives 0 '["//"]' run --relaxed -c - --save - <lines
    refuses 2 "input line 1" run - <lines
    printf '[]\n/* never closed\n%s\n' "$add" | refuses 1 "input line 2" run --relaxed -
}

test_lines_that_end_in_cr() {
    local add='[{"op":"add","path":"/-","value":1}]'
    printf '[]\r%s\r\r%s\rundo\rbad\r' "$add" "$add" >lines
    exits 1 statectl run - --save - -c <lines
    holds out '[1]'
    mentions err "input line 6"
}

test_trouble() {
    printf '[1] // one\n' >a.jsonc
    refuses 2 '**' run --relaxed a.jsonc --watch '/**/a'
    refuses 2 absent/out.json run --relaxed a.jsonc --save absent/out.json
    refuses 2 "Is a directory" run --relaxed a.jsonc <.
    refuses 2 empty run - </dev/null
    refuses 2 comments run -c --relaxed a.jsonc --save ./a.jsonc
    exits 0 statectl run -c --relaxed --force a.jsonc --save a.jsonc
    holds a.jsonc '[1]'
}

test_an_event_is_out_before_the_input_ends() {
    echo '{}' >a.json
    mkfifo input
    statectl run a.json --watch a <input >events &
    exec 3>input
    echo '[{"op":"add","path":"/a","value":1}]' >&3
    eventually grep -q '"after":1' events
    exec 3>&-
    wait $!
}

# Replays recorded typing, one array item a character; then undoes it all, and redoes it all.
replay() {
    local trace=$data/editing-traces/$1.json.gz steps
    [[ -f $trace ]] || skip "$trace is absent."
    zcat "$trace" | jq -c '(.startContent, .endContent | split("")), (.txns[] | [
        .patches[] as [$at, $deleted, $inserted]
        | (range($deleted) | {op: "remove", path: "/\($at)"}),
          ($inserted | split("") | to_entries[] | {op: "add", path: "/\($at + .key)", value})
    ])' >all
    sed -n 1p all >start.json
    sed -n 2p all >end.json
    sed 1,2d all >edits

    exits 0 statectl run start.json --save replayed.json <edits
    cmp replayed.json end.json

    # A line that changes nothing is no step, so the last few of these may have nothing to undo.
    steps=$(wc -l <edits)
    { cat edits && seq "$steps" | sed "s,.*,undo,"; } >undone
    statectl run start.json --save replayed.json <undone 2>err || (($? == 1))
    cmp replayed.json start.json
    seq $((steps - $(wc -l <err))) | sed "s,.*,redo," | cat undone - >redone
    statectl run start.json --save replayed.json <redone 2>again || (($? == 1))
    cmp replayed.json end.json
    cmp err again
}

test_the_svelte_trace() {
    replay sveltecomponent
}

test_the_paper_trace() {
    replay automerge-paper
}

run_tests
