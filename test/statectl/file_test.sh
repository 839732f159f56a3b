#!/bin/bash
# What saving does to a file: to its text, to who may open it, and to its other names.
. test/statectl/common.sh

test_only_the_edited_value_changes() {
    local encoding text='{"//": "a", "n": 1.10, "e": 1e3,\n\n\t"s": "\\u00e9\\/😀", "//": "b",\r\n "l": [1, 2], "v" :%s }'
    for encoding in UTF-8 UTF-16LE UTF-16BE UTF-32LE UTF-32BE; do
        for mark in '' '\xef\xbb\xbf'; do
            # shellcheck disable=SC2059 # the text is the format
            printf "$mark$text" 1 | iconv -f UTF-8 -t $encoding >a.json &&
                printf "$mark$text" '"é😀"' | iconv -f UTF-8 -t $encoding >expected.json
            exits 0 statectl set -i --string a.json /v 'é😀'
            cmp a.json expected.json
        done
    done
}

tsconfig() {
    cat <<'END'
{
  // Shared by all packages.
  "compilerOptions": {
    /* Language */
    "target": "es2016",          /* The oldest that we run on. */
    // "jsx": "preserve",        /* Not yet. */
    "lib": ["dom", "es2016"],

    /* Checks */
    "strict": true,              // Keep this.
  },
}
END
}

test_a_tsconfig_keeps_its_comments() {
    tsconfig >tsconfig.json
    refuses 2 relaxed set -i tsconfig.json /compilerOptions/target '"es2022"'
    exits 0 statectl set -i --relaxed tsconfig.json /compilerOptions/target '"es2022"'
    tsconfig | sed 's/"es2016", /"es2022", /' | cmp - tsconfig.json

    tsconfig >tsconfig.json
    exits 0 statectl remove -i --relaxed --force tsconfig.json /compilerOptions/lib
    tsconfig | sed '/"lib"/d' | cmp - tsconfig.json

    tsconfig >tsconfig.json
    echo '[{"op":"add","path":"/compilerOptions/noEmit","value":true}]' |
        exits 0 statectl run --relaxed tsconfig.json --save ./tsconfig.json
    tsconfig | sed '/"strict"/a\    "noEmit": true,' | cmp - tsconfig.json
}

test_a_real_file_changes_in_those_bytes_alone() {
    local name
    languages
    name=$(jq -r '."639-3"[4000].name' languages.json)
    sed 's/^ */&&/; s/": /" : /' languages.json >respaced.json
    for file in languages.json respaced.json; do
        cp $file before.json
        exits 0 statectl set -i --string $file /639-3/4000/name "#${name:1}"
        exits 1 cmp -l before.json $file
        [[ $(wc -l <out) == 1 ]]
        holds err
    done
}

test_long_fractions_print_as_they_were_read() {
    echo '[0.12345678901234567890123]' >a.json
    gives 0 '[0.12345678901234567890123]' get -c a.json
    gives 0 '[]' diff a.json <(echo '[0.12345678901234568]')
}

test_hard_links() {
    echo '{"a":100}' >a.json
    ln a.json b.json
    exits 0 statectl set -i --overwrite a.json a 2
    holds err
    holds b.json '{"a":2}'
    exits 0 statectl set -i a.json a 3
    mentions err "warning" --overwrite
    holds a.json '{"a":3}'
    holds b.json '{"a":2}'
}

test_a_bind_mount() {
    echo '{"a":1}' >real.json
    touch a.json
    # shellcheck disable=SC2016 # for the inner shell
    local mounted=(unshare -m sh -c 'mount --bind real.json a.json && exec "$@"' sh)
    "${mounted[@]}" true 2>/dev/null || skip "this test needs the right to mount."
    exits 2 "${mounted[@]}" statectl set -i a.json a 2
    mentions err "mount point" --overwrite
    exits 0 "${mounted[@]}" statectl set -i --overwrite a.json a 3
    holds real.json '{"a":3}'
}

test_a_log_behind_a_descriptor_is_not_replaced() {
    local status=0
    echo '{}' >a.json
    echo 'earlier' >log
    ln -s /proc/self/fd/1 link
    statectl run a.json --save link </dev/null >>log 2>err || status=$?
    ((status == 2))
    holds log earlier
    mentions err "open descriptor"
}

test_no_command_saves_over_a_read_only_file() {
    local tool=(statectl)
    echo '{"a":1}' | tee a.json >b.json
    chmod 444 a.json
    if ((EUID == 0)); then
        tool=(setpriv --bounding-set -dac_override --inh-caps -dac_override statectl)
        "${tool[@]}" --version >/dev/null 2>&1 || skip "root cannot give up its rights here."
    fi
    exits 2 "${tool[@]}" set -i a.json a 2
    mentions err "cannot edit it: Permission denied"
    exits 2 "${tool[@]}" run b.json --save a.json <<<'[{"op":"remove","path":"/a"}]'
    mentions err "cannot edit it: Permission denied"
    holds a.json '{"a":1}'
}

run_tests
