#!/bin/sh
# The program docs/examples/NAME.c prints test/docs/NAME.expected.
set -eu

folder=$BUILD/test/docs/examples
for expected in test/docs/*.expected; do
    name=$(basename "$expected" .expected)
    rm -rf "$folder" && mkdir -p "$folder"
    (cd "$folder" && "../../../docs/examples/$name") >"$folder.printed"
    diff -u "$expected" "$folder.printed"
    echo "[       OK ] $name"
done
