#!/bin/sh
# Runs the benchmark of schemas, and tells it where its peer's package is.
set -eu
NODE_PATH=$(realpath "$(dirname "$1")/../node_modules") BENCH_FOLDER=$2 exec "$@"
