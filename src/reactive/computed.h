/* Computed values, among them those that cache the results of functions in the state. */
#ifndef REACTIVE_COMPUTED_H
#define REACTIVE_COMPUTED_H

#include "reactive/graph.h"

/* NULL if there is no memory. */
state_computed *computed_new(state_store *s, const subscription_class *class, state_compute_fn fn,
                             void *ctx);
void computed_finish(state_subscription *sub);

/*
 * Makes `c` fresh, and returns the error of its function if it has one. `r` is who asks, or NULL.
 * If that is nested too deep, its run is made void instead. The caller has entered `c`.
 */
state_status computed_update(state_computed *c, state_reader *r);

/* The cache of `function`, which is at the path of `n`. A failure prunes `n`. (function.c) */
state_status function_cache(state_store *s, trie_node *n, slot function, state_computed **out);

/* The node of the path where a cache's function is or was. */
const trie_node *function_place(const state_computed *computed);

/* If `c` caches a function, puts that one's path before the last error, which is `status`. */
state_status computed_blame(const state_computed *c, state_status status);

#endif
