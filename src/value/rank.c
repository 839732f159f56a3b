#include "value/rank.h"

/* It is the leaf's first position plus the slot, as a leaf covers a position for each member. */
uint64_t member_rank(const node *object, const hashed_key *key) {
    uint8_t steps[TRAIL_STEP];
    trail way = {steps};
    uint64_t rank = 0;
    if (object_find(object, key, &way) == NULL)
        return NO_RANK;
    for (const uint8_t *step = steps; step < way.end; step++) {
        rank += node_is_leaf(object) ? *step : child_start(object, *step);
        object = object->slots[*step].as.node;
    }
    return rank;
}

static hashed_key key_in_leaf(stretch leaf, uint64_t rank) {
    return shape_key(leaf.node->shape, (unsigned)MIN(rank - leaf.start, leaf.node->count - 1U));
}

bool member_previous(const node *object, hashed_key *key) {
    const uint64_t rank = member_rank(object, key);
    if (rank > 0)
        *key = key_in_leaf(tree_descend(tree_of(object), rank - 1, 0), rank - 1);
    return rank > 0;
}

bool member_next(const node *object, hashed_key *key) {
    const stretch tree = tree_of(object);
    uint64_t rank = member_rank(object, key);
    const stretch leaf = tree_descend(tree, rank++, 0);
    if (rank == leaf.start + leaf.node->count)
        rank = leaf.end;
    if (rank < tree.end)
        *key = key_in_leaf(tree_descend(tree, rank, 0), rank);
    return rank < tree.end;
}

hashed_key member_first(const node *object) {
    return key_in_leaf(tree_descend(tree_of(object), 0, 0), 0);
}
