/* Batches, pauses and the deferred mode. */
#include "store/store.h"

void state_batch_begin(state_store *s) {
    if (s == NULL)
        return;
    store_lock(s);
    s->delivery.batches++;
    store_unlock(s);
}

void state_pause(state_store *s) {
    if (s == NULL)
        return;
    store_lock(s);
    unlocked_await_flush(s);
    s->delivery.pauses++;
    store_unlock(s);
}

/* Ends one batch or pause, of which there are *count. */
static state_status let_go(state_store *s, unsigned *count, bool flush, const char *complaint) {
    delivery *d = &s->delivery;
    store_lock(s);
    state_status status;
    if (*count == 0) {
        status = FAIL(STATE_ERR_ARGUMENT, "%s", complaint);
    } else {
        --*count;
        d->wanted = flush || (d->entered > 0 && d->wanted && d->held.commits == 0);
        status = delivery_run(s);
    }
    store_unlock(s);
    return status;
}

state_status state_batch_end(state_store *s) {
    REQUIRE(s);
    TRY(store_check_whole(s));
    return let_go(s, &s->delivery.batches, true, "state_batch_end: no batch is open");
}

state_status state_resume(state_store *s, bool flush) {
    REQUIRE(s);
    TRY(store_check_whole(s));
    return let_go(s, &s->delivery.pauses, flush, "state_resume: the store is not paused");
}

/* During a batch or a pause it only answers the wake-up, and their end calls for a flush again. */
static state_status flush(state_store *s) {
    delivery *d = &s->delivery;
    if (delivery_is_suspended(d)) {
        wakeup_reset(d);
        return STATE_OK;
    }
    d->wanted = d->flushing = true;
    return delivery_run(s);
}

state_status state_flush(state_store *s) {
    REQUIRE(s);
    TRY(store_check_whole(s));
    store_lock(s);
    unlocked_await_flush(s);
    const state_status status = flush(s);
    store_unlock(s);
    return status;
}

static state_status defer(state_store *s, state_wake_fn fn, void *ctx) {
    delivery *d = &s->delivery;
    if (fn != d->wake || ctx != d->wake_ctx)
        wakeup_reset(d);
    d->wake = fn;
    d->wake_ctx = ctx;
    return fn == NULL ? flush(s) : delivery_run(s);
}

state_status state_defer(state_store *s, state_wake_fn fn, void *ctx) {
    REQUIRE(s);
    TRY(store_check_whole(s));
    store_lock(s);
    unlocked_await_flush(s);
    const state_status status = defer(s, fn, ctx);
    store_unlock(s);
    return status;
}

state_status state_defer_fd(state_store *s, int *fd) {
    REQUIRE(fd);
    *fd = -1;
    REQUIRE(s);
    TRY(store_check_whole(s));
    delivery *d = &s->delivery;
    store_lock(s);
    unlocked_await_flush(s);
    state_status status = wakeup_open(d);
    if (status == STATE_OK) {
        *fd = d->pipe[0];
        status = defer(s, wakeup_write, d);
    }
    store_unlock(s);
    return status;
}
