/* Staleness: a commit pushes it down to the effects, and a read pulls values back up to date. */
#ifndef REACTIVE_GRAPH_H
#define REACTIVE_GRAPH_H

#include "reactive/reader.h"

/* Computed values are worked out inside each other at most this deep. */
enum { NESTING_MAX = 100 };

/* A store has one from its first reader on. */
typedef struct {
    reactor reactor;
    state_reader *effect; /* the innermost that is running, or NULL */
    unsigned nesting;
    uint64_t failures; /* of computed values, so far */
    name_table names;  /* of relays and of the caches of functions */
} graph;

static inline graph *graph_of(const state_store *s) {
    return (graph *)s->reactor;
}

/* A dirty reader. `class` is of a struct that starts with one. NULL if there is no memory. */
state_reader *graph_add_reader(state_store *s, const subscription_class *class,
                               state_subscription *owner);

/*
 * Makes a computed value fresh, and any other reader either fresh or dirty. It recurses only where
 * a function reads what it had not read before. STATE_ERR_NOMEM is the only failure.
 */
state_status graph_refresh(state_reader *r);

/* Makes a reader fresh by taking the present values as those that it has seen. */
state_status graph_catch_up(state_reader *r);

#endif
