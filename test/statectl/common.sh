#!/bin/bash
# What the tests of statectl share.
. test/support/script.sh

PATH=$build:$PATH

# gives STATUS LINE ARGUMENT...: statectl prints that one line, and no message.
gives() {
    exits "$1" statectl "${@:3}"
    holds out "$2"
    holds err
}

# refuses STATUS TEXT ARGUMENT...: statectl prints nothing, and a message with that text.
refuses() {
    exits "$1" statectl "${@:3}"
    holds out
    mentions err "$2"
}

# nested DEPTH JSON: the value inside that many arrays.
nested() {
    printf '%*s' "$1" '' | tr ' ' '['
    printf %s "$2"
    printf '%*s\n' "$1" '' | tr ' ' ']'
}

# Copies Debian's list of languages to languages.json. Entry 4000 is the one that tests rename.
languages() {
    local file=/usr/share/iso-codes/json/iso_639-3.json
    [[ -f $file ]] || skip "$file is absent; it is in the package iso-codes."
    cp $file languages.json
}
