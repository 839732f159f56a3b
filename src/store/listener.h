/*
 * Listeners and guards. A listener has the callback and the patterns. It owns a binding, which is
 * those patterns in the trie under one set of arguments. Rebinding makes a new binding and ends the
 * old one, with all that was pending for it.
 */
#ifndef STORE_LISTENER_H
#define STORE_LISTENER_H

#include "store/subscription.h"
#include "watch/trie.h"

#include <state/guard.h>

typedef struct dispatch dispatch;
typedef struct event event;

/* Puts a function's result in its place, or sets *taken if the listener is called for it later. */
typedef state_status (*divert_fn)(dispatch *d, event *e, bool *taken);

typedef struct binding binding;

typedef struct {
    state_subscription sub;
    audience audience;
    unsigned flags; /* STATE_WATCH_ */
    union {
        state_listener_fn listen;
        state_guard_fn guard; /* NULL for a protection */
    };
    state_protection protection;
    divert_fn divert; /* NULL if it sees functions themselves */
    binding *binding;
    VECTOR(state_path *) patterns;
    VECTOR(state_format_fn) formatters;
    char *key;
    hashed_key hashed; /* that key */
} listener;

typedef struct {
    trie_entry entry;
    binding *binding;
    const state_path *pattern;
    size_t position; /* of that among the listener's */
} watchpoint;

struct binding {
    state_subscription sub;
    state_value args;
    watchpoint *points; /* one for each pattern */
    size_t point_count;

    /* If it was made while a net change was pending: the root then, and its link in the backlog. */
    state_value baseline;
    list_link latecomer;
};

static inline listener *listener_of(const binding *b) {
    return (listener *)b->sub.owner;
}

/* A listener with no binding yet. `pattern` may be NULL, for none. */
state_status listener_new(state_store *s, audience who, const char *pattern,
                          const state_watch_options *options, listener **out);

/* Replaces the binding, and posts the first calls. After a failure the old one stays. */
state_status listener_bind(listener *l, state_value args);

/* From now on it is called for the same net change as all others. */
void binding_catch_up(binding *b);

#endif
