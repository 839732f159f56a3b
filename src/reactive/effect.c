#include "reactive/effect.h"

#include "reactive/graph.h"

static void clean_up(effect *e) {
    while (e->cleanups.count > 0) {
        const cleanup latest = e->cleanups.items[--e->cleanups.count];
        latest.fn(latest.ctx);
    }
}

static void finish_effect(state_subscription *sub) {
    effect *e = (effect *)sub;
    clean_up(e);
    VECTOR_FREE(&e->cleanups);
    reader_free(&e->reader);
    state_free_text(e->name);
}

/* A chain that was stopped has been reported where its commit was refused. */
static COLD void report_failure(effect *e, state_status status) {
    state_subscription *sub = &e->reader.sub;
    const chain *c = &sub->store->delivery.chain;
    if (status == STATE_ERR_CYCLE && c->reported && c->caller == sub)
        return;
    if (e->name != NULL)
        (void)error_prefix("the effect %s", quote(span_of(e->name)).bytes);
    subscription_report(sub->store, sub);
}

/* The caller has entered it. It stays dirty if there is no memory; other errors go to the hook. */
static ALWAYS_INLINE state_status run_effect(effect *e) {
    state_reader *r = &e->reader;
    graph *g = graph_of(r->sub.store);
    state_reader *outer = g->effect;
    r->checking = true;
    if (UNLIKELY(r->sub.owned.first != NULL || e->cleanups.count > 0)) {
        g->effect = NULL;
        subscription_end_owned(&r->sub);
        clean_up(e);
    }
    state_status status = STATE_OK;
    if (LIKELY(!r->sub.ended)) {
        const unsigned errors = error_count();
        g->effect = r;
        r->freshness = READER_FRESH;
        r->disturbed = false;
        reader_begin(r);
        status = e->fn(r, r->sub.ctx);
        if (UNLIKELY(status != STATE_OK))
            reader_fail(r, callback_failed(status, errors, e->name != NULL ? "it" : "an effect"));
        g->effect = outer;
        if (UNLIKELY(r->freshness == READER_STALE) && !r->disturbed &&
            r->status != STATE_ERR_NOMEM) {
            reader_tidy(r);
            if (graph_catch_up(r) != STATE_OK)
                reader_fail(r, STATE_ERR_NOMEM);
        }
        status = reader_end(r);
    }
    g->effect = outer;
    r->checking = false;
    if (UNLIKELY(status == STATE_ERR_NOMEM)) {
        r->freshness = READER_DIRTY;
        return status;
    }
    if (UNLIKELY(status != STATE_OK))
        report_failure(e, status);
    return STATE_OK;
}

static ALWAYS_INLINE state_status run_if_changed(effect *e, bool ask_scheduler) {
    state_reader *r = &e->reader;
    subscription_enter(&r->sub);
    const freshness before = r->freshness;
    state_status status = before == READER_STALE ? graph_refresh(r) : STATE_OK;
    if (status == STATE_OK && r->freshness == READER_DIRTY && !r->sub.ended) {
        if (ask_scheduler) {
            r->freshness = before; /* the change may be taken back before it runs */
            e->told = true;
            e->schedule(&r->sub, r->sub.ctx);
        } else {
            status = run_effect(e);
        }
    }
    subscription_leave(&r->sub);
    return status;
}

static state_status run_when_due(state_subscription *sub) {
    effect *e = (effect *)sub;
    const state_status status = e->told ? STATE_OK : run_if_changed(e, e->schedule != NULL);
    if (UNLIKELY(status != STATE_OK))
        report_failure(e, status);
    return status;
}

static const subscription_class effect_class = {ROLE_EFFECT, sizeof(effect), finish_effect,
                                                run_when_due};

static state_status run_now(effect *e) {
    state_subscription *sub = &e->reader.sub;
    if (sub->ended)
        return STATE_OK;
    if (e->reader.checking)
        return FAIL(STATE_ERR_NESTED, "state_effect_run: the effect is running already");
    e->told = false;
    subscription_pin(sub);
    const state_status status = run_if_changed(e, false);
    if (status != STATE_OK)
        delivery_schedule(&sub->store->delivery, sub, 0);
    subscription_unpin(sub);
    return status;
}

state_status state_effect_run(state_subscription *sub) {
    REQUIRE(sub);
    if (sub->class != &effect_class)
        return FAIL(STATE_ERR_ARGUMENT, "state_effect_run: the subscription is not an effect");
    state_store *s = sub->store;
    TRY(store_check_whole(s));
    delivery_enter_alone(s);
    const callback_scope scope = callbacks_begin(&s->delivery);
    const state_status status = run_now((effect *)sub);
    callbacks_end(scope);
    return delivery_leave(s, status);
}

static state_status start_effect(state_store *s, state_effect_fn fn, void *ctx,
                                 const state_effect_options *options, state_subscription **out) {
    state_reader *owner = s->reactor != NULL ? graph_of(s)->effect : NULL;
    effect *e = (effect *)graph_add_reader(s, &effect_class, owner != NULL ? &owner->sub : NULL);
    if (e == NULL)
        return STATE_ERR_NOMEM;
    state_subscription *sub = &e->reader.sub;
    e->fn = fn;
    e->schedule = options->schedule;
    sub->ctx = ctx;
    subscription_open(sub, out);
    if (options->name != NULL)
        e->name = text_copy(options->name);
    const state_status status =
        options->name != NULL && e->name == NULL ? STATE_ERR_NOMEM : run_effect(e);
    return subscription_confirm(sub, status, options->cleanup, out);
}

state_status state_effect_using(state_store *s, state_effect_fn fn, void *ctx,
                                const state_effect_options *options, state_subscription **out) {
    static const state_effect_options no_options;
    if (out != NULL)
        *out = NULL;
    REQUIRE(s);
    REQUIRE(fn);
    if (options == NULL)
        options = &no_options;
    TRY(require_zero(options->reserved, COUNT_OF(options->reserved)));
    TRY(store_check_whole(s));
    delivery_enter_alone(s);
    const callback_scope scope = callbacks_begin(&s->delivery);
    const state_status status = start_effect(s, fn, ctx, options, out);
    callbacks_end(scope);
    return delivery_leave(s, status);
}

state_status state_effect(state_store *s, state_effect_fn fn, void *ctx, state_subscription **out) {
    return state_effect_using(s, fn, ctx, NULL, out);
}

static state_status require_effect(const state_reader *r, const char *function) {
    if (r == NULL || r->sub.class != &effect_class || !r->reading)
        return FAIL(STATE_ERR_ARGUMENT, "%s: the reader is not that of a running effect", function);
    return STATE_OK;
}

state_status state_on_cleanup(state_reader *r, state_cleanup_fn fn, void *ctx) {
    TRY(require_effect(r, __func__));
    REQUIRE(fn);
    if (VECTOR_PUSH(&((effect *)r)->cleanups, (cleanup){fn, ctx}))
        return STATE_OK;
    reader_fail(r, STATE_ERR_NOMEM);
    return STATE_ERR_NOMEM;
}

void state_stop_effect(state_reader *r) {
    if (require_effect(r, __func__) == STATE_OK)
        subscription_end(&r->sub);
}
