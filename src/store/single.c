/* A single write with options. Without options, commit.c has a shorter way. */
#include "base/error.h"

#include <state/store.h>

typedef struct {
    const char *path;
    state_value value;
} single_write;

static state_status write_once(state_draft d, void *ctx) {
    const single_write *write = ctx;
    return state_draft_set(d, write->path, write->value);
}

state_status state_set_using(state_store *s, const char *path, state_value v,
                             const state_update_options *options) {
    REQUIRE(s);
    return state_update_using(s, write_once, &(single_write){path, v}, options);
}
