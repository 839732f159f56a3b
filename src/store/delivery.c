#include "store/delivery.h"

#include "store/store.h"

/*
 * Depth alone does not stop a listener that writes twice for each call. So the commits of those who
 * have already written higher up in the chain are limited too. The limit is in proportion to all
 * the others, or to the most that one call has made: a call that writes much is no cycle.
 */
enum { CHAIN_DEPTH_MAX = 100, CHAIN_SPARE_REPEATS = 10000 };

/* A callback that makes only a few commits is spared the references. */
enum { UNAPPLIED_COMMITS_MAX = 8 };

FAST_THREAD_LOCAL const delivery *innermost_delivery;

state_status chain_extend(chain *c) {
    state_subscription *writer = c->caller;
    if (c->depth > CHAIN_DEPTH_MAX)
        return FAIL(STATE_ERR_CYCLE,
                    "listeners or effects keep triggering each other: a chain of their commits "
                    "was stopped at %d deep",
                    CHAIN_DEPTH_MAX);
    if (c->openings == 0)
        c->number++;
    if (writer->write_chain != c->number || c->openings == 0) {
        writer->write_chain = c->number;
        writer->write_depth = (uint8_t)c->depth;
    }
    if (c->depth <= writer->write_depth)
        c->openings++;
    else if (++c->repeats > CHAIN_SPARE_REPEATS + CHAIN_DEPTH_MAX * MAX(c->openings, c->busiest))
        return FAIL(STATE_ERR_CYCLE, "listeners or effects keep triggering each other: a branching "
                                     "chain of their commits was stopped");
    c->in_call++;
    c->busiest = MAX(c->busiest, c->in_call);
    return STATE_OK;
}

static void chain_call(chain *c, state_subscription *caller, unsigned depth) {
    c->caller = caller;
    c->depth = depth;
    c->in_call = 0;
}

/* A flush from inside another call, such as a wake hook, cannot release that call's lock. */
static bool may_unlock(const state_store *s) {
    return s->delivery.wake != NULL && s->delivery.flushing && s->lock.depth == 0;
}

static void call_listener(state_store *s, const event *e) {
    delivery *d = &s->delivery;
    listener *l = listener_of(e->binding);
    if (!e->binding->sub.ended) {
        chain_call(&d->chain, &l->sub, e->depth);
        subscription_enter(&l->sub);
        if ((l->flags & STATE_WATCH_ONCE) != 0)
            subscription_end(&l->sub);
        if (UNLIKELY(may_unlock(s))) {
            unlocked_listen(s, &l->sub, l->listen, &e->change);
        } else {
            l->listen(&e->change, l->sub.ctx);
            subscription_leave(&l->sub);
        }
        d->chain.caller = NULL;
    }
    event_drop(e);
}

/* The events point into the baseline, so the outbox keeps it too. */
static state_status collect_net_change(dispatch *news, delivery *d) {
    if (value_is_missing(d->baseline))
        return STATE_OK;
    TRY(outbox_keep(news->outbox, value_retain(d->baseline)));
    news->changes = &news->store->changes;
    changes_start(news->changes, d->knows_edits ? &d->edits : NULL, d->baseline, news->root);
    if (trie_serves(&news->store->trie.root, AUDIENCE_LISTENERS))
        TRY(dispatch_collect(news, AUDIENCE_LISTENERS, d->baseline));
    for (list_link *l = d->latecomers.first; l != NULL; l = l->next) {
        binding *b = CONTAINER_OF(l, binding, latecomer);
        TRY(outbox_keep(news->outbox, value_retain(b->baseline)));
        TRY(dispatch_collect_alone(news, b, b->baseline));
    }
    return STATE_OK;
}

static void forget_baselines(delivery *d) {
    const state_value baseline = d->baseline;
    d->baseline = value_missing();
    d->knows_edits = false;
    record_free(&d->edits);
    while (d->latecomers.first != NULL)
        binding_catch_up(CONTAINER_OF(d->latecomers.first, binding, latecomer));
    state_release(baseline);
}

/* The memory goes along with the events, as a new backlog may begin before they are delivered. */
static void hand_over_backlog(delivery *d) {
    queue_join(&d->ready.events, &d->held.events);
    arena_adopt(&d->ready.memory, &d->held.memory);
    for (size_t i = 0; i < d->held.kept.count; i++)
        d->ready.kept.items[d->ready.kept.count++] = d->held.kept.items[i];
    d->held.kept.count = d->held.commits = 0;
    d->held_depth = 0;
    forget_baselines(d);
}

static NOINLINE state_status release_backlog(state_store *s) {
    delivery *d = &s->delivery;
    dispatch news = dispatch_of_present(s, d->held.label, d->held.origin);
    news.depth = d->held_depth;
    state_status status = collect_net_change(&news, d);
    if (status == STATE_OK)
        status = dispatch_refine(&news);
    if (status == STATE_OK && !VECTOR_RESERVE(&d->ready.kept, d->held.kept.count))
        status = STATE_ERR_NOMEM;
    if (status == STATE_OK)
        hand_over_backlog(d);
    return dispatch_close(&news, status);
}

static bool is_overtaken(const delivery *d) {
    return d->unlocked.phase != FLUSH_ALONE && d->wake != NULL;
}

static ALWAYS_INLINE state_subscription *next_due(delivery *d) {
    if (d->running.first == NULL && d->due.first != NULL) {
        if (UNLIKELY(is_overtaken(d))) {
            if (d->unlocked.phase == FLUSH_IN_LAST_LAP)
                return NULL;
            d->unlocked.phase = FLUSH_IN_LAST_LAP;
        }
        if (d->due.shuffled)
            queue_sort(&d->due);
        queue_join(&d->running, &d->due);
    }
    ranked *next = queue_pop(&d->running);
    return next != NULL ? CONTAINER_OF(next, state_subscription, order) : NULL;
}

/* One that finds no memory goes to `starved`, still due. */
static void run_due(delivery *d, state_subscription *sub, queue *starved) {
    sub->due = false;
    chain_call(&d->chain, sub, sub->due_depth);
    const bool starves = !sub->ended && sub->class->run(sub) != STATE_OK;
    d->chain.caller = NULL;
    if (starves && !sub->due) {
        sub->due = true;
        sub->due_depth = 0;
        queue_push(starved, &sub->order);
    } else {
        subscription_unpin(sub);
    }
}

/* Whether there is more to do than to call `ready`, or would be if delivery were not held. */
static bool has_chores(const delivery *d) {
    return delivery_is_pending(d) || d->ready.kept.count > 0 || d->held.kept.count > 0;
}

/* Does the next thing that there is to do while `ready` is empty. False if there was none. */
static bool do_chore(state_store *s, queue *starved, state_status *status) {
    delivery *d = &s->delivery;
    if (d->wanted && *status == STATE_OK && !delivery_is_held(d)) {
        if (d->held.commits > 0 && !is_overtaken(d)) {
            *status = release_backlog(s);
            return true;
        }
        state_subscription *sub = next_due(d);
        if (sub != NULL) {
            run_due(d, sub, starved);
            return true;
        }
    }
    outbox *spent = d->ready.kept.count > 0 || d->held.commits > 0 ? &d->ready : &d->held;
    if (spent->kept.count == 0)
        return false;
    outbox_release(spent);
    return true;
}

/* Until nothing is left, or a callback leaves a transaction open. */
static state_status deliver(state_store *s) {
    delivery *d = &s->delivery;
    state_status status = STATE_OK;
    queue starved = {0};
    const callback_scope scope = callbacks_begin(d);
    d->entered++;
    while (s->occupied == 0) {
        const event *e = event_pop(&d->ready.events);
        if (e != NULL)
            call_listener(s, e);
        else if (!has_chores(d) || !do_chore(s, &starved, &status))
            break;
    }
    d->entered--;
    callbacks_end(scope);
    if (starved.first != NULL)
        status = STATE_ERR_NOMEM;
    queue_join(&d->due, &starved);
    return status;
}

static void reuse(outbox *o) {
    if (o->memory.used > 0)
        arena_reset(&o->memory);
    o->events.last = NULL;
    o->commits = 0;
    o->label = o->origin = NULL;
}

static void conclude(delivery *d, state_status status) {
    reuse(&d->ready);
    if (d->held.commits == 0)
        reuse(&d->held);
    d->chain = (chain){.number = d->chain.number};
    d->lent.count = d->unapplied = d->held_depth = 0;
    d->unlocked.phase = FLUSH_ALONE;
    if (!delivery_is_held(d))
        d->wanted = false;
    if (d->flushing && status == STATE_OK)
        wakeup_reset(d);
    else if (d->flushing)
        d->woken = false;
    d->flushing = false;
}

/* Without memory it does nothing, and the versions stay a while longer. */
static NOINLINE void free_replaced_versions(state_store *s) {
    delivery *d = &s->delivery;
    if (!VECTOR_RESERVE(&d->ready.kept, d->lent.count))
        return;
    for (size_t i = 0; i < d->lent.count; i++)
        d->ready.kept.items[d->ready.kept.count++] = value_retain(d->lent.items[i]);
    d->lent.count = d->unapplied = 0;
    transaction_apply_counts(s->transaction);
}

state_status delivery_run(state_store *s) {
    delivery *d = &s->delivery;
    if (d->entered > 0 || s->occupied > 0) {
        if (s->occupied == 0 && d->unapplied >= UNAPPLIED_COMMITS_MAX)
            free_replaced_versions(s);
        return STATE_OK;
    }
    const state_status status =
        d->ready.events.first != NULL || has_chores(d) ? deliver(s) : STATE_OK;
    if (s->occupied > 0) /* a callback left a transaction open, and its end will go on from here */
        return status;

    conclude(d, status);
    if (s->transaction != NULL)
        transaction_apply_counts(s->transaction);
    if (status != STATE_OK)
        return FAIL(status, "out of memory: some listeners or effects are still pending");
    if (d->wake != NULL && !d->woken && !delivery_is_suspended(d) && delivery_is_pending(d)) {
        d->woken = true;
        const cancel_state saved = cancel_hold();
        d->wake(d->wake_ctx);
        cancel_restore(saved);
    }
    return STATE_OK;
}

void delivery_enter(state_store *s) {
    store_lock(s);
    s->delivery.entered++;
}

void delivery_enter_alone(state_store *s) {
    store_lock(s);
    unlocked_await_flush(s);
    s->delivery.entered++;
}

static COLD void run_after_failure(state_store *s) {
    saved_error saved;
    error_save(&saved);
    (void)delivery_run(s);
    (void)error_restore(&saved);
}

state_status delivery_leave(state_store *s, state_status status) {
    s->delivery.entered--;
    if (status == STATE_OK)
        (void)delivery_run(s);
    else
        run_after_failure(s);
    store_unlock(s);
    return status;
}

void delivery_free(delivery *d) {
    d->unlocked.phase = FLUSH_ALONE;
    for (state_subscription *sub; (sub = next_due(d)) != NULL;)
        subscription_unpin(sub);
    forget_baselines(d);
    outbox_free(&d->ready);
    outbox_free(&d->held);
    VECTOR_FREE(&d->lent);
    wakeup_free(d);
}
