/* A single write with options. Without options, commit.c has a shorter way. */
#include "base/error.h"

#include <state/store.h>

state_status state_set_using(state_store *s, const char *path, state_value v,
                             const state_update_options *options) {
    REQUIRE(s);
    state_draft d;
    TRY(state_begin(s, options, &d));
    (void)state_draft_set(d, path, v); /* a failure comes back from the commit */
    return state_commit(d);
}
