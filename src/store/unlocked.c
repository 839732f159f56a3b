#include "store/unlocked.h"

#include "store/store.h"

static bool runs_elsewhere(const unlocked_call *u) {
    return u->thread != 0 && u->thread != thread_name();
}

void unlocked_visit(state_store *s) {
    delivery *d = &s->delivery;
    const bool own = !runs_elsewhere(&d->unlocked);
    d->flushing = own;
    d->chain.caller = own ? d->unlocked.listener : NULL;
    d->chain.depth = own ? d->unlocked.depth : 0;
}

void unlocked_listen(state_store *s, state_subscription *sub, state_listener_fn fn,
                     const state_change *change) {
    unlocked_call *u = &s->delivery.unlocked;
    void *const ctx = sub->ctx;
    u->thread = thread_name();
    u->listener = sub;
    u->depth = s->delivery.chain.depth;
    store_unlock(s);
    fn(change, ctx);
    store_lock(s);
    u->listener = NULL;
    subscription_leave(sub);
    if (u->lender != 0) {
        writer_lock_repay(&s->lock, u->lender);
        store_lock(s);
    }
    u->thread = 0;
    writer_lock_notify(&s->lock);
}

/* Tickets keep a loop that flushes again and again from starving those who wait. */
void unlocked_await_flush(state_store *s) {
    unlocked_call *u = &s->delivery.unlocked;
    if (s->lock.depth > 0 || u->thread == thread_name() ||
        (u->thread == 0 && u->serving == u->next_ticket))
        return;
    for (const unsigned ticket = u->next_ticket++; u->thread != 0 || u->serving != ticket;)
        writer_lock_await(&s->lock);
    u->serving++;
    writer_lock_notify(&s->lock);
}

/*
 * A caller inside a transaction or a callback cannot release the lock, which the listener may be
 * waiting for. It lends it, and the listener goes on as if it had been called from here.
 */
static void await_listener(state_store *s, const state_subscription *sub) {
    delivery *d = &s->delivery;
    unlocked_call *u = &d->unlocked;
    if (s->lock.depth > 0) {
        u->lender = thread_name();
        writer_lock_lend(&s->lock, u->thread);
        u->lender = 0;
    } else {
        d->entered--;
        while (u->listener == sub)
            writer_lock_await(&s->lock);
        d->entered++;
    }
    if (u->thread != 0)
        unlocked_visit(s);
}

/* It is entered, so that its clean-up runs on this thread, before this returns. */
void unlocked_end(state_subscription *sub) {
    const unlocked_call *u = &sub->store->delivery.unlocked;
    if (u->listener != sub || !runs_elsewhere(u)) {
        subscription_end(sub);
        return;
    }
    subscription_enter(sub);
    subscription_end(sub);
    await_listener(sub->store, sub);
    subscription_leave(sub);
}

void unlocked_forget_other_threads(state_store *s) {
    delivery *d = &s->delivery;
    unlocked_call *u = &d->unlocked;
    u->lender = 0;
    u->serving = u->next_ticket;
    if (!runs_elsewhere(u))
        return;
    unlocked_visit(s);
    if (u->listener != NULL)
        u->listener->running--;
    d->entered--;
    *u = (unlocked_call){0};
}
