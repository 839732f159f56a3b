/*
 * Objects. A large one is a TABLE of two trees.
 *
 * The first has the members in insertion order, in leaves that are just like small objects. Its
 * positions are serial numbers: a new member takes the next, and a removal leaves a gap. Leaves are
 * joined but never split, so a member's number finds its leaf for as long as it lives.
 *
 * The second is the index (index.h). An object of a few leaves has none, and is searched.
 * Overwriting a value touches the first tree alone.
 */
#ifndef VALUE_OBJECT_H
#define VALUE_OBJECT_H

#include "value/tree.h"

/* An object gets an index above this many members, and loses it at half as many. */
enum { UNINDEXED_MAX = 64 };

const slot *find_in_table(const node *table, const hashed_key *key, trail *t)
    FOR_PARTS(find_in_table);

/* The member's value, or NULL. `t` may be NULL. */
static ALWAYS_INLINE const slot *object_find(const node *object, const hashed_key *key, trail *t) {
    if (object->kind == NODE_TABLE) {
        /* The call gets a copy, so that the caller's trail can stay in a register. */
        trail copy = {t != NULL ? t->end : NULL};
        const slot *found = find_in_table(object, key, t != NULL ? &copy : NULL);
        if (t != NULL)
            t->end = copy.end;
        return found;
    }
    const int i = shape_find(object->shape, key);
    if (i < 0)
        return NULL;
    trail_add(t, (unsigned)i);
    return &object->slots[i];
}

/* These edit the object at *place, a slot of an open node. */

/* The key is new. Takes over `value`, also when it fails. */
state_status object_insert(ledger *l, slot *place, const hashed_key *key, slot value);

/* The key is there. */
state_status object_remove(ledger *l, slot *place, const hashed_key *key);

#endif
