#!/bin/bash
# The durable half of `make demo`.
. test/support/script.sh

test_the_board_survives_and_hears_another_process() {
    exits 0 "$build/docs/examples/sqlite/board"
    mentions out 'at version 2'
    grep '^  ' out >tasks
    holds tasks '  [ ] Buy milk' '  [ ] Water the plants' '  [x] Buy milk' '  [ ] Buy milk'
}

run_tests
