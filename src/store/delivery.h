/*
 * Delivery: when the events are called and the due subscriptions run.
 *
 * Only the outermost call into a store delivers, as it leaves, so callbacks never nest. It empties
 * `ready`, and then, unless delivery is held, turns the backlog into events and runs what is due,
 * until nothing is left. Replaced roots are released only after that.
 */
#ifndef STORE_DELIVERY_H
#define STORE_DELIVERY_H

#include "store/event.h"

#include <state/timing.h>

/* The commits that callbacks make, each in answer to an earlier one. */
typedef struct {
    state_subscription *caller; /* whose callback runs, or NULL */
    unsigned depth;             /* of the commit that it answers */
    uint32_t number;
    size_t openings, repeats; /* commits at a writer's first depth, and deeper ones */
    bool refused, reported;   /* a commit was refused; the error hook has been called */
} chain;

typedef struct {
    unsigned entered;
    bool wanted; /* the backlog and what is due are to be delivered when nothing holds them */
    outbox ready;
    queue due, running; /* pinned subscriptions: the next lap and this one */
    chain chain;

    /* The backlog: commits that were held. It is pending while `held.commits` is not 0. */
    outbox held;          /* for listeners that are called for each commit */
    state_value baseline; /* the root before them, if anybody wants the net change */
    list latecomers;      /* bindings with a later baseline */
    unsigned held_depth;

    unsigned batches, pauses;
    state_wake_fn wake; /* set in the deferred mode */
    void *wake_ctx;
    bool woken, flushing;
    int pipe[2]; /* -1 until state_defer_fd() */
} delivery;

static inline bool delivery_is_suspended(const delivery *d) {
    return d->batches > 0 || d->pauses > 0;
}

static inline bool delivery_is_held(const delivery *d) {
    return delivery_is_suspended(d) || (d->wake != NULL && !d->flushing);
}

static inline bool delivery_is_pending(const delivery *d) {
    return d->held.commits > 0 || d->due.first != NULL || d->running.first != NULL;
}

/* Has the subscription's `run` called in the next delivery. */
static inline void delivery_schedule(delivery *d, state_subscription *sub, unsigned depth) {
    if (sub->due)
        return;
    sub->due = true;
    sub->due_depth = (uint8_t)depth;
    subscription_pin(sub);
    queue_push(&d->due, &sub->order);
}

/*
 * Lock the store for a call that may reach the user. Leaving delivers if it is the outermost call,
 * and returns `status` with its last error intact.
 */
void delivery_enter(state_store *s);
state_status delivery_leave(state_store *s, state_status status);

/* Delivers, unless an outer call will. STATE_ERR_NOMEM: something stays pending. */
state_status delivery_run(state_store *s);

/* Counts a callback's commit. STATE_ERR_CYCLE: its chain has gone on for too long. */
state_status chain_extend(chain *c);

/* Drops all that is pending. */
void delivery_free(delivery *d);

/* These end the deferred mode's call for a flush, and the descriptor. (timing.c) */
void wakeup_reset(delivery *d);
void wakeup_free(delivery *d);

#endif
