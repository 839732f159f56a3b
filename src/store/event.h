/*
 * Events: the calls that listeners and guards are to get.
 *
 * A dispatch gathers the events of one change. That takes all the memory and runs all the
 * formatters, so it comes before the commit is published, and delivering its events cannot fail.
 *
 *     dispatch_of_..., dispatch_collect..., dispatch_refine, dispatch_close
 */
#ifndef STORE_EVENT_H
#define STORE_EVENT_H

#include "base/arena.h"
#include "store/commit.h"
#include "store/listener.h"

/* It pins its binding. The values are borrowed from the ledger's roots or from the outbox. */
struct event {
    ranked order; /* by the age of the listener */
    binding *binding;
    state_change change;
    unsigned depth;  /* in a chain of commits */
    bool sees_plain; /* a function here is not to be replaced by its result */
    bool lined_up;   /* its two values are (draft/writes.h) */
};

/* Events that wait for delivery, with what they point to. All zero is empty. */
typedef struct {
    queue events;
    arena memory;
    VECTOR(state_value) kept;
    size_t commits;             /* how many it tells of */
    const char *label, *origin; /* where those agree */
} outbox;

/* Takes over a value that came through an out-parameter, also if it fails. */
state_status outbox_keep(outbox *o, state_value v);

/* Freezes `v`, and gives a view of it that lasts as long. */
state_status outbox_keep_copy(outbox *o, state_value v, state_value *view);

/* Releases what was kept, which runs destructors. No event is left in it. */
void outbox_release(outbox *o);

/* Drops the events too. */
void outbox_free(outbox *o);

typedef enum {
    DISPATCH_COMMIT,
    DISPATCH_GUARDS,
    DISPATCH_RESULT,        /* a function or a computed value has a new result */
    DISPATCH_FIRST_CALLS,   /* a new binding is called for the present values */
    DISPATCH_FIND_FUNCTIONS /* a new binding is not called yet */
} dispatch_purpose;

struct dispatch {
    state_store *store;
    outbox *outbox;
    dispatch_purpose purpose;
    state_value root;
    change_tree *changes; /* that led to it, or NULL */
    uint64_t version;
    const char *label, *origin;
    unsigned depth;
    queue events;
    name_table reported; /* the paths of listeners with several patterns */
};

/* For a commit, see publish.h. */
dispatch dispatch_of_present(state_store *s, const char *label, const char *origin);

/*
 * Add an event for each match that differs since `before`: of an audience that the store's trie
 * serves, or of one binding.
 */
state_status dispatch_collect(dispatch *d, audience who, state_value before);
state_status dispatch_collect_alone(dispatch *d, binding *b, state_value before);

/* Adds an event that sees plain values. They must last as long as the outbox's memory. */
state_status dispatch_add(dispatch *d, binding *b, const char *pattern, span path,
                          state_value before, state_value after);

/* Orders the events, and applies their listeners' options. It may call the user. (refine.c) */
state_status dispatch_refine(dispatch *d);

/* Posts the events to the outbox if `status` is STATE_OK, or else drops them. Returns `status`. */
state_status dispatch_close(dispatch *d, state_status status);

static inline event *event_pop(queue *events) {
    return (event *)queue_pop(events);
}

static inline void event_drop(const event *e) {
    subscription_unpin(&e->binding->sub);
}

static inline void events_drop(queue *events) {
    for (const event *e; (e = event_pop(events)) != NULL;)
        event_drop(e);
}

/* Adds a copy of `e` to the dispatch. NULL if there is no memory. */
event *dispatch_push(dispatch *d, const event *e);

#endif
