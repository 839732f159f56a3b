/*
 * Delivery: when the events are called and the due subscriptions run.
 *
 * Only the outermost call into a store delivers, as it leaves, so callbacks never nest. It empties
 * `ready`, and then, unless delivery is held, turns the backlog into events and runs what is due,
 * until nothing is left.
 *
 * Events borrow their values from roots, which stay whole until the deferred counts are applied.
 * That is after the delivery, so an event costs no reference. But callbacks may commit without end,
 * and each commit would leave its version behind. So every few commits, the roots that events point
 * into are given references of their own, and the counts are applied.
 */
#ifndef STORE_DELIVERY_H
#define STORE_DELIVERY_H

#include "base/cancel.h"
#include "store/event.h"
#include "store/unlocked.h"

#include <state/timing.h>

/* The commits that callbacks make, each in answer to an earlier one. */
typedef struct {
    state_subscription *caller; /* whose callback runs, or NULL */
    unsigned depth;             /* of the commit that it answers */
    uint32_t number;
    size_t openings, repeats; /* commits at a writer's first depth, and deeper ones */
    size_t in_call, busiest;  /* commits by this call, and the most by any one */
    bool refused, reported;   /* a commit was refused; the error hook has been called */
} chain;

typedef struct {
    unsigned entered;
    bool wanted; /* the backlog and what is due are to be delivered when nothing holds them */
    outbox ready;
    queue due, running; /* pinned subscriptions: the next lap and this one */
    chain chain;
    VECTOR(state_value) lent; /* replaced roots that events borrow from, without references */
    unsigned unapplied;       /* commits since the counts were applied */
    unlocked_call unlocked;

    /* The backlog: commits that were held. It is pending while `held.commits` is not 0. */
    outbox held;            /* for listeners that are called for each commit */
    state_value baseline;   /* the root before them, if anybody wants the net change */
    linked_list latecomers; /* bindings with a later baseline */
    edit_record edits;      /* since the baseline, if `knows_edits` */
    bool knows_edits;
    unsigned held_depth;

    unsigned batches, pauses;
    state_wake_fn wake; /* set in the deferred mode */
    void *wake_ctx;
    bool woken, flushing;
    int pipe[2]; /* -1 until state_defer_fd() */
    uint64_t pipe_inode;
} delivery;

/* The delivery whose guards, listeners or effects this thread entered last, or NULL. */
extern FAST_THREAD_LOCAL const delivery *innermost_delivery;

/* Those run within one of these. They may do I/O, so cancellation is held off. */
typedef struct {
    const delivery *outer;
    cancel_state cancellation;
} callback_scope;

static inline callback_scope callbacks_begin(const delivery *d) {
    const callback_scope scope = {innermost_delivery, cancel_hold()};
    innermost_delivery = d;
    return scope;
}

static inline void callbacks_end(callback_scope scope) {
    innermost_delivery = scope.outer;
    cancel_restore(scope.cancellation);
}

static inline bool delivery_is_suspended(const delivery *d) {
    return d->batches > 0 || d->pauses > 0;
}

static inline bool delivery_is_held(const delivery *d) {
    return delivery_is_suspended(d) || (d->wake != NULL && !d->flushing);
}

static inline bool delivery_is_pending(const delivery *d) {
    return d->held.commits > 0 || d->due.first != NULL || d->running.first != NULL;
}

/*
 * Notes that a commit is about to replace `root`. `borrows` says that its own events point into
 * that. Those of the last dispatch do too if nothing has been committed since.
 */
static inline state_status delivery_note_commit(delivery *d, state_value root, bool borrows) {
    const event *last = (const event *)d->ready.events.last;
    d->unapplied++;
    if (UNLIKELY(d->unlocked.thread != 0) && !d->flushing && d->unlocked.phase == FLUSH_ALONE)
        d->unlocked.phase = FLUSH_OVERTAKEN;
    if (!borrows && (last == NULL || last->change.root.opaque[0] != root.opaque[0]))
        return STATE_OK;
    return VECTOR_PUSH(&d->lent, root) ? STATE_OK : STATE_ERR_NOMEM;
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
void delivery_enter_alone(state_store *s); /* first waits for another thread's flush */
state_status delivery_leave(state_store *s, state_status status);

/* Delivers, unless an outer call will. STATE_ERR_NOMEM: something stays pending. */
state_status delivery_run(state_store *s);

/* Counts a callback's commit. STATE_ERR_CYCLE: its chain has gone on for too long. */
state_status chain_extend(chain *c);

/* Drops all that is pending. */
void delivery_free(delivery *d);

/* The deferred mode's pipe (wakeup.c). Opening one that is open does nothing. */
state_status wakeup_open(delivery *d);
void wakeup_free(delivery *d);

/* The state_wake_fn of a delivery with a pipe. */
void wakeup_write(void *ctx);

/* Ends the call for a flush, with a pipe or without. */
void wakeup_reset(delivery *d);

/* In the child of a fork: puts a new pipe under the same number, readable if a flush is `due`. */
void wakeup_inherit(delivery *d, bool due);

#endif
