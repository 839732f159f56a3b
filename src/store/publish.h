/* From a refrozen root to a published one: guards, events, history, readers. */
#ifndef STORE_PUBLISH_H
#define STORE_PUBLISH_H

#include "store/store.h"

/* Makes `root`, with its reference, that of a later version. */
static inline void store_swap_root(state_store *s, state_value root, uint64_t version) {
    spin_lock(&s->publishing);
    s->root = root;
    atomic_store_explicit(&s->version, version, memory_order_release);
    spin_unlock(&s->publishing);
}

/* Whether anything would read the record of a transaction that begins now. */
static inline bool store_wants_record(const state_store *s) {
    return s->subscriptions.first != NULL || s->keeps_steps ||
           (s->backing != NULL && !s->backing->lags);
}

/* Whether a commit takes more than store_swap_root(). */
static inline bool store_is_observed(const state_store *s) {
    const delivery *d = &s->delivery;
    return store_wants_record(s) || d->wake != NULL || d->entered > 0 || d->ready.memory.used > 0 ||
           d->held.commits > 0;
}

/* Member by member: GCC would clear the whole with `rep stos`, which is slow to start. */
static ALWAYS_INLINE void dispatch_of_commit(state_store *s, const commit *c, outbox *o,
                                             dispatch *d) {
    d->store = s;
    d->outbox = o;
    d->purpose = DISPATCH_COMMIT;
    d->root = value_at(&c->after);
    d->changes = c->changes;
    d->version = c->version;
    d->label = c->options->label;
    d->origin = c->options->origin;
    d->depth = s->delivery.chain.depth + 1;
    d->events = (queue){0};
    d->has_options = false;
    d->reported = (name_table){0};
}

/*
 * Publishes `root`, which the store's transaction has made, and leaves its events for delivery. It
 * completes `c`, which has the version, the options and the flags. After a failure nothing has
 * happened.
 */
state_status store_publish(state_store *s, state_value root, commit *c);

#endif
