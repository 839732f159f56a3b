/* Giving members that come back their old places among the keys. */
#ifndef UNDO_ORDER_H
#define UNDO_ORDER_H

#include "path/address.h"
#include "undo/action.h"

/*
 * The members from `first` on have just been added to the object at `a`. Each goes next to its
 * nearest neighbour in `earlier` that was there already. Among keys that have come since, an undo
 * puts it first, as it is older. A redo puts it last, as any commit would.
 */
state_status restore_key_order(state_draft root, const address *a, hashed_key first,
                               const node *earlier, action_end to);

#endif
