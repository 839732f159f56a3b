/* The two kinds of patch as transactions. The context points to the patch, a state_value. */
#ifndef PATCH_UPDATE_H
#define PATCH_UPDATE_H

#include <state/draft.h>

state_status patch_update(state_draft root, void *patch);
state_status merge_update(state_draft root, void *patch);

#endif
