/*
 * Frozen containers from their parts. Each call takes over the references in the slots, also when
 * it fails. The caller checks keys for UTF-8, and nesting against STATE_MAX_DEPTH. `out` may be
 * the first of the slots.
 */
#ifndef VALUE_BUILD_H
#define VALUE_BUILD_H

#include "value/node.h"

state_status array_build(const slot *items, size_t count, slot *out) FOR_PARTS(array_build);

/*
 * Of equal keys the first keeps its place and gets the last value, and the arrays are rearranged to
 * that end. node_length() of the result tells whether there were any.
 */
state_status object_build(shape_cache *cache, hashed_key *keys, slot *values, size_t count,
                          slot *out) FOR_PARTS(object_build);

/* A flat object with one value for each key of `keys`, of which it takes a reference of its own. */
state_status object_with_shape(shape *keys, const slot *values, slot *out);

/* An object with the keys of `model`, which object_build() made, and one value for each of them. */
state_status object_like(const node *model, const slot *values, slot *out);

#endif
