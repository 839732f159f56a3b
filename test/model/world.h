/* A store and its model, taken through the same random steps. */
#ifndef MODEL_WORLD_H
#define MODEL_WORLD_H

#include "model/edit.h"

typedef struct {
    size_t size;  /* of the large containers; at least 2 */
    size_t steps; /* at most */
    bool links;
    bool forgetful;      /* nobody but the store holds a version */
    bool starved;        /* allocations fail now and then; needs the allocator of a TEST */
    bool until_no_bytes; /* stop when the fuzzer's input is used up */
} world_settings;

/* What has been tried and found right, so that a test can tell that it tried enough. */
typedef struct {
    size_t edits[EDIT_KINDS];
    size_t commits, rollbacks, stale_writes, failed_allocations;
    size_t shared_nodes, calls, list_calls;
} world_tally;

/* Runs within a trial, and adds to `tally`. */
void world_run(const world_settings *settings, world_tally *tally);

#endif
