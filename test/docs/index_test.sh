#!/bin/sh
# docs/calls.md is what `make index` would write now.
set -eu

tools/index/write >"$BUILD/calls.md"
diff -u docs/calls.md "$BUILD/calls.md" || {
    echo "The index of calls is out of date: run make index" >&2
    exit 1
}
