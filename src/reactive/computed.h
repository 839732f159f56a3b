/* Computed values, among them those that cache the results of functions in the state. */
#ifndef REACTIVE_COMPUTED_H
#define REACTIVE_COMPUTED_H

#include "reactive/graph.h"

/* NULL if there is no memory. */
state_computed *computed_new(state_store *s, const subscription_class *class, state_compute_fn fn,
                             void *ctx);
void computed_finish(state_subscription *sub);

/* Why `c` cannot be made fresh for `r`. */
state_status computed_refuse(state_computed *c, state_reader *r);

/*
 * Makes `c` fresh, and returns the error of its function if it has one. `r` is who asks, or NULL.
 * If that is nested too deep, its run is made void instead. The caller has entered `c`.
 */
static inline state_status computed_update(state_computed *c, state_reader *r) {
    const bool is_fresh = c->reader.freshness == READER_FRESH;
    if (c->reader.checking || (!is_fresh && r != NULL && r->is_computed &&
                               graph_of(r->sub.store)->nesting >= NESTING_MAX))
        return computed_refuse(c, r);
    if (!is_fresh)
        TRY(graph_refresh(&c->reader));
    return c->reader.status == STATE_OK ? STATE_OK : error_restore(c->reader.error);
}

/* The cache of `function`, which is at the path of `n`. A failure prunes `n`. (function.c) */
state_status function_cache(state_store *s, trie_node *n, slot function, state_computed **out);

/* The node of the path where a cache's function is or was. */
const trie_node *function_place(const state_computed *computed);

/* If `c` caches a function, puts that one's path before the last error, which is `status`. */
state_status computed_blame(const state_computed *c, state_status status);

#endif
