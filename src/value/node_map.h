/* A hash table from nodes to numbers, for one search. All zero is an empty one. */
#ifndef VALUE_NODE_MAP_H
#define VALUE_NODE_MAP_H

#include "base/vector.h"
#include "value/node.h"

typedef struct {
    const node *key;
    size_t number;
} node_map_entry;

typedef struct {
    VECTOR(node_map_entry) entries;
    unsigned shift;
} node_map;

/* Empties the map, and makes room for `count` nodes. */
state_status node_map_reset(node_map *m, size_t count) FOR_PARTS(node_map_reset);

void node_map_put(node_map *m, const node *key, size_t number) FOR_PARTS(node_map_put);

/* The node's number, or NULL. */
const size_t *node_map_get(const node_map *m, const node *key) FOR_PARTS(node_map_get);

void node_map_free(node_map *m) FOR_PARTS(node_map_free);

#endif
