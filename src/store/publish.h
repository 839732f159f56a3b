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

/* Whether a commit takes more than store_swap_root(). */
static inline bool store_is_observed(const state_store *s) {
    const delivery *d = &s->delivery;
    return s->subscriptions.first != NULL || s->history != NULL || d->wake != NULL ||
           d->entered > 0 || d->ready.memory.used > 0 || d->held.commits > 0 || s->backing != NULL;
}

/*
 * Publishes `root`, which `c` describes, and leaves its events for delivery. After a failure
 * nothing has happened.
 */
state_status store_publish(state_store *s, state_value root, const commit *c);

#endif
