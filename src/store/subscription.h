/*
 * What listeners, guards, effects and computed values have in common: their lifetime.
 *
 *     live --end--> ended --no callback is running--> finished --no pins--> freed
 *
 * Callbacks may end any subscription at any time, so whoever points to one across a callback holds
 * a pin, and looks at `ended` afterwards. A live one is on the list of its owner or of the store.
 * An ended one whose handle the user still has is on the store's `ended` list.
 */
#ifndef STORE_SUBSCRIPTION_H
#define STORE_SUBSCRIPTION_H

#include "base/compiler.h"
#include "store/queue.h"
#include "watch/list.h"

#include <state/watch.h>

typedef enum {
    ROLE_LISTENER, /* or a guard */
    ROLE_BINDING,
    ROLE_INVARIANT,
    ROLE_ANNOUNCER,
    ROLE_EFFECT,
    ROLE_RELAY,
    ROLE_COMPUTED,
    ROLE_FUNCTION
} role;

typedef struct {
    role role;
    size_t size;                                  /* of the struct that starts with it */
    void (*finish)(state_subscription *sub);      /* lets go of all that it has */
    state_status (*run)(state_subscription *sub); /* when it is due; only NOMEM is a failure */
} subscription_class;

struct state_subscription {
    const subscription_class *class;
    state_store *store;
    ranked order; /* ranks by age, and links it while it is due */
    uint32_t pins, running;
    bool ended, has_handle, due;
    uint8_t due_depth;   /* how deep in a chain of commits it became due */
    uint8_t write_depth; /* how deep it first wrote, in the chain of this number: */
    uint32_t write_chain;
    void *ctx;
    state_cleanup_fn cleanup;

    state_subscription *owner; /* ends it along with itself, and is pinned by it; may be NULL */
    linked_list owned;
    list_link sibling;
};

/* A live subscription, with the rest of its struct zeroed. NULL if there is no memory. */
state_subscription *subscription_new(state_store *s, const subscription_class *class,
                                     state_subscription *owner);

/* Keeps its memory until state_unwatch() or the end of the store. */
void subscription_hand_out(state_subscription *sub);

/*
 * Bracket the start of a user's subscription, within a delivery_enter(). Its first callbacks can
 * already use the handle in *out, unless `out` is NULL. If `status` is a failure, it is taken back.
 */
void subscription_open(state_subscription *sub, state_subscription **out);
state_status subscription_confirm(state_subscription *sub, state_status status,
                                  state_cleanup_fn cleanup, state_subscription **out);

/* Harmless on one that has ended. */
void subscription_end(state_subscription *sub);
void subscription_end_owned(state_subscription *sub);

/* Ends all of a store's subscriptions. Their handles stay valid until subscriptions_free(). */
void subscriptions_end(state_store *s);
void subscriptions_free(state_store *s);

/* Gives the last error to the store's error hook. */
void subscription_report(state_store *s, state_subscription *sub);

void subscription_finish(state_subscription *sub);
void subscription_free(state_subscription *sub);

static inline void subscription_pin(state_subscription *sub) {
    sub->pins++;
}

static inline void subscription_unpin(state_subscription *sub) {
    if (--sub->pins == 0)
        subscription_free(sub);
}

/* Between these it may end but does not finish. It has not finished before. */
static inline void subscription_enter(state_subscription *sub) {
    sub->running++;
}

static inline void subscription_leave(state_subscription *sub) {
    if (--sub->running == 0 && UNLIKELY(sub->ended))
        subscription_finish(sub);
}

static inline state_subscription *subscription_of_sibling(list_link *l) {
    return CONTAINER_OF(l, state_subscription, sibling);
}

#endif
