#include "store/subscription.h"

#include "store/store.h"

static linked_list *home_of(state_subscription *sub) {
    if (sub->class->role == ROLE_INVARIANT || sub->class->role == ROLE_ANNOUNCER)
        return &sub->store->invariants;
    return sub->owner != NULL ? &sub->owner->owned : &sub->store->subscriptions;
}

state_subscription *subscription_new(state_store *s, const subscription_class *class,
                                     state_subscription *owner) {
    state_subscription *sub = mem_zeroed(class->size);
    if (sub == NULL)
        return NULL;
    sub->class = class;
    sub->store = s;
    sub->order.rank = ++s->subscriptions_made;
    sub->pins = 1;
    sub->owner = owner;
    if (owner != NULL)
        subscription_pin(owner);
    list_append(home_of(sub), &sub->sibling);
    return sub;
}

void subscription_hand_out(state_subscription *sub) {
    subscription_pin(sub);
    sub->has_handle = true;
}

void subscription_open(state_subscription *sub, state_subscription **out) {
    subscription_enter(sub);
    if (out != NULL) {
        subscription_hand_out(sub);
        *out = sub;
    }
}

static void end_newest_first(linked_list *subscriptions) {
    while (subscriptions->first != NULL)
        subscription_end(subscription_of_sibling(subscriptions->first->prev));
}

void subscription_end_owned(state_subscription *sub) {
    end_newest_first(&sub->owned);
}

void subscription_end(state_subscription *sub) {
    if (sub->ended)
        return;
    sub->ended = true;
    list_remove(home_of(sub), &sub->sibling);
    if (sub->has_handle)
        list_append(&sub->store->ended, &sub->sibling);
    subscription_enter(sub);
    subscription_end_owned(sub);
    subscription_leave(sub);
}

void subscription_finish(state_subscription *sub) {
    subscription_end_owned(sub);
    sub->class->finish(sub);
    if (sub->cleanup != NULL)
        sub->cleanup(sub->ctx);
    subscription_unpin(sub);
}

void subscription_free(state_subscription *sub) {
    do {
        state_subscription *owner = sub->owner;
        mem_free(sub, sub->class->size);
        sub = owner;
    } while (sub != NULL && --sub->pins == 0);
}

/* The caller gets the pin that the handle had, or a new one. */
static void take_handle(state_subscription *sub) {
    if (!sub->has_handle)
        subscription_pin(sub);
    else if (sub->ended)
        list_remove(&sub->store->ended, &sub->sibling);
    sub->has_handle = false;
}

void state_unwatch(state_subscription *sub) {
    if (sub == NULL || sub->store->orphaned)
        return;
    state_store *s = sub->store;
    delivery_enter(s);
    take_handle(sub);
    unlocked_end(sub);
    subscription_unpin(sub);
    (void)delivery_leave(s, STATE_OK);
}

state_status subscription_confirm(state_subscription *sub, state_status status,
                                  state_cleanup_fn cleanup, state_subscription **out) {
    if (status == STATE_OK) {
        sub->cleanup = cleanup;
    } else {
        state_unwatch(sub);
        if (out != NULL)
            *out = NULL;
    }
    subscription_leave(sub);
    return status;
}

void subscriptions_end(state_store *s) {
    end_newest_first(&s->subscriptions);
    end_newest_first(&s->invariants);
}

void subscriptions_free(state_store *s) {
    while (s->ended.first != NULL) {
        state_subscription *sub = subscription_of_sibling(s->ended.first);
        take_handle(sub);
        subscription_unpin(sub);
    }
}

void state_on_error(state_store *s, state_error_fn fn, void *ctx) {
    if (s == NULL)
        return;
    store_lock(s);
    s->on_error = fn;
    s->on_error_ctx = ctx;
    store_unlock(s);
}

/* The hook gets a copy, which the calls that it makes leave alone. */
COLD void subscription_report(state_store *s, state_subscription *sub) {
    if (s->on_error == NULL)
        return;
    saved_error saved;
    error_save(&saved);
    const state_error error = {saved.status, saved.message, saved.line, saved.column,
                               saved.system_error};
    s->on_error(&error, sub, s->on_error_ctx);
    (void)error_restore(&saved);
}
