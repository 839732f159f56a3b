#!/bin/bash
# graph.
. test/statectl/common.sh

# draws OLD COPIED SHARED: the numbers of boxes for old.json and new.json.
draws() {
    local class
    exits 0 statectl graph old.json new.json
    for class in old copied shared; do grep -c "class=\"$class\"" out || true; done >counts
    holds counts "$@"
}

test_an_edit_copies_its_path_and_shares_the_rest() {
    echo '{"tasks":[{"done":false},{"done":false,"tags":["a"]}],"ui":{"x":[1]}}' >old.json
    statectl set old.json tasks/1/done true >new.json
    draws 3 3 3
    mentions out '<b>true</b>' '<b>false</b>'

    # Each shared box has an arrow from both versions.
    awk '/class="shared"/ { shared[$1] } $2 == "->" { arrows[$3]++ }
        END { for (box in shared) print arrows[box] }' out >arrows
    holds arrows 2 2 2
}

test_items_that_shift_are_still_shared() {
    echo '[{"a":1},{"b":2},{"c":3}]' >old.json
    echo '[{"b":2},{"c":3}]' >new.json
    draws 2 1 2
}

test_an_edited_item_is_compared_with_itself_after_a_shift() {
    jq -n '[range(50) | {id: "id\(.)", n: 0}]' >old.json
    jq '.[30].n = 1 | del(.[10])' old.json >new.json
    draws 3 2 2
    mentions out '<b>&#34;id10&#34;</b>' '>&#34;id30&#34;</td>'
    lacks out '<b>&#34;id30'
}

test_equal_documents_and_scalars() {
    echo '{"a":[1]}' | tee old.json >new.json
    draws 0 0 1
    echo 1 >new.json
    draws 2 1 0
}

test_one_edit_of_a_big_document_is_a_small_picture() {
    languages
    cp languages.json old.json
    statectl set --string old.json 639-3/4000/name Renamed >new.json
    draws 3 3 2
    mentions out Renamed '<b>4000</b>' '3998 more'
}

test_the_picture_is_bounded_whatever_changed() {
    jq -n '[range(30) | [range(30) | [range(30) | [.]]]]' >old.json
    jq '.[][][][] += 100' old.json >new.json
    exits 0 statectl graph old.json new.json
    (($(grep -c class= out) == 60))
    mentions out "Only the first 60" "24 more, 24 changed"

    nested 1024 1 >old.json
    nested 1024 2 >new.json
    draws 30 30 0
}

test_text_stays_text() {
    command -v dot >/dev/null || skip "There is no dot; it is in the package graphviz."
    echo '{}' >'<old>.json'
    printf '%s\n' '{"</td>>]; x [a=\"":"&lt;", "\\N\\G":"\\", "\u0000\u001b\uffff":1, "":[],' \
        '"long":"éééééééééééééééééééééééééééééééééééééééé"}' >new.json
    statectl graph '<old>.json' new.json | exits 0 dot -Tjson
    holds err
    jq -r '.objects[]._ldraw_[].text // empty' out >texts
    mentions texts 'old: <old>.json' '</td>>]; x [a="' '"&lt;"' '\N\G' '"\\"' '\u0000\u001b\uffff' é…
}

test_the_picture_in_the_manual_is_what_it_says() {
    command -v dot >/dev/null || skip "There is no dot; it is in the package graphviz."
    awk '/^## graph/ { section = 1 } inside && /^```/ { exit } inside; section && /^```sh/ { inside = 1 }' \
        "$top/docs/statectl.md" | bash -e
    diff <(sed -n 's/^<text[^>]*>//p' sharing.svg) <(sed -n 's/^<text[^>]*>//p' "$top/docs/sharing.svg")
    mentions sharing.svg shared
}

run_tests
