/* A single write with options. Without options, commit.c has a shorter way. */
#include "draft/single.h"
#include "base/error.h"

#include <state/store.h>

state_status state_set_using(state_store *s, const char *path, state_value v,
                             const state_update_options *options) {
    REQUIRE(s);
    return state_update_using(s, write_single, &(single_write){path, v}, options);
}
