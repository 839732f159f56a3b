/* Patches as transactions of a store. */
#include "base/error.h"
#include "patch/update.h"

#include <state/patch.h>

state_status state_patch(state_store *s, state_value patch) {
    REQUIRE(s);
    return state_update_with(s, patch_update, &patch);
}

state_status state_merge(state_store *s, state_value patch) {
    REQUIRE(s);
    return state_update_with(s, merge_update, &patch);
}
