/*
 * Events: the calls that listeners and guards are to get.
 *
 * A dispatch gathers the events of one change. That takes all the memory and runs all the
 * formatters, so it comes before the commit is published, and delivering its events cannot fail.
 *
 *     dispatch_of_..., dispatch_collect..., [dispatch_refine], dispatch_close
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

/* Keeps the label and the origin of one more commit, as far as they agree with the earlier ones. */
void outbox_note_label(outbox *o, const char *label, const char *origin);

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
    bool has_options;    /* some event may have */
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

/* Whether that would do anything. */
static inline bool dispatch_needs_refining(const dispatch *d) {
    return d->has_options || d->events.shuffled || d->label != NULL || d->origin != NULL;
}

static inline state_change_kind change_kind(state_value before, state_value after) {
    if (value_is_missing(before))
        return STATE_ADDED;
    return value_is_missing(after) ? STATE_REMOVED : STATE_CHANGED;
}

static inline bool event_meets_function(const event *e) {
    return (value_kind(e->change.before) == TAG_FUNCTION ||
            value_kind(e->change.after) == TAG_FUNCTION || e->binding->sub.owned.first != NULL) &&
           listener_of(e->binding)->divert != NULL && !e->sees_plain;
}

/* Whether its listener may be called for something else than the event as it is. */
static inline bool event_has_options(const event *e) {
    const listener *l = listener_of(e->binding);
    return (l->flags & (STATE_WATCH_LIST | STATE_WATCH_SHALLOW | STATE_WATCH_PATCH)) != 0 ||
           l->formatters.count > 0 || event_meets_function(e);
}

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

/* Posts the events to the outbox if `status` is STATE_OK, or else drops them. Returns `status`. */
static ALWAYS_INLINE state_status dispatch_close(dispatch *d, state_status status) {
    outbox *o = d->outbox;
    if (UNLIKELY(d->reported.capacity > 0))
        names_free(&d->reported);
    if (UNLIKELY(status != STATE_OK)) {
        events_drop(&d->events);
        return status;
    }
    queue_join(&o->events, &d->events);
    if (d->purpose == DISPATCH_COMMIT) {
        if (d->label != NULL || d->origin != NULL)
            outbox_note_label(o, d->label, d->origin);
        else
            o->label = o->origin = NULL;
        o->commits++;
    }
    return STATE_OK;
}

/* Adds a copy of `e` to the dispatch. NULL if there is no memory. */
event *dispatch_push(dispatch *d, const event *e);

#endif
