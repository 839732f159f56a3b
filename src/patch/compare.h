/*
 * How two arrays differ, in terms of both as they stand. Alignment and rebasing are made of this.
 */
#ifndef PATCH_COMPARE_H
#define PATCH_COMPARE_H

#include "base/vector.h"
#include "value/value.h"

typedef enum {
    ITEM_REMOVED,  /* the old item has no new one */
    ITEM_INSERTED, /* the new item has no old one */
    ITEM_LEFT,     /* the old item has moved elsewhere */
    ITEM_ARRIVED,  /* the new item has moved here */
    ITEM_REPLACED  /* the new item stands for the old one, and may or may not be equal to it */
} difference_kind;

/*
 * What a walk along both arrays meets when it is at index `before` of one and `after` of the other.
 */
typedef struct {
    difference_kind kind;
    uint32_t before, after;
    uint32_t other; /* of a move: the number of the difference at its other end */
} difference;

typedef VECTOR(difference) differences;

/* Fills an empty list, in the order of the walk. The other arguments are those of align(). */
state_status compare_arrays(state_value before, state_value after, const hashed_key *key,
                            differences *out);

#endif
