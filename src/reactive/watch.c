/* Making listeners. It is done here, above the store, since any of them may meet a function. */
#include "reactive/reader.h"
#include "reactive/relay.h"

static const state_watch_options no_watch_options;

/* Listens to `source`, or else to the patterns. */
static state_status start_watching(state_store *s, const char *pattern, state_computed *source,
                                   state_listener_fn fn, void *ctx,
                                   const state_watch_options *options, state_subscription **out) {
    const bool each_commit = (options->flags & STATE_WATCH_EACH_COMMIT) != 0;
    listener *l;
    TRY(listener_new(s, each_commit ? AUDIENCE_RECORDERS : AUDIENCE_LISTENERS, pattern, options,
                     &l));
    l->listen = fn;
    l->sub.ctx = ctx;
    l->divert = source == NULL ? relay_divert : NULL;
    subscription_open(&l->sub, out);
    state_status status = listener_bind(l, options->args);
    if (status == STATE_OK && source != NULL)
        status = relay_computed(l->binding, source);
    return subscription_confirm(&l->sub, status, options->cleanup, out);
}

static state_status enter_and_start(state_store *s, const char *pattern, state_computed *source,
                                    state_listener_fn fn, void *ctx,
                                    const state_watch_options *options, state_subscription **out) {
    ((options->flags & STATE_WATCH_IMMEDIATE) != 0 ? delivery_enter_alone : delivery_enter)(s);
    return delivery_leave(s, start_watching(s, pattern, source, fn, ctx, options, out));
}

state_status state_watch_using(state_store *s, const char *pattern, state_listener_fn fn, void *ctx,
                               const state_watch_options *options, state_subscription **out) {
    if (out != NULL)
        *out = NULL;
    REQUIRE(s);
    REQUIRE(pattern);
    REQUIRE(fn);
    if (options == NULL)
        options = &no_watch_options;
    return enter_and_start(s, pattern, NULL, fn, ctx, options, out);
}

state_status state_watch(state_store *s, const char *pattern, state_listener_fn fn, void *ctx,
                         state_subscription **out) {
    return state_watch_using(s, pattern, fn, ctx, NULL, out);
}

state_status state_computed_watch_using(state_computed *c, state_listener_fn fn, void *ctx,
                                        const state_watch_options *options,
                                        state_subscription **out) {
    if (out != NULL)
        *out = NULL;
    REQUIRE(c);
    REQUIRE(fn);
    if (options == NULL)
        options = &no_watch_options;
    if (options->pattern_count > 0 || !value_is_missing(options->args) ||
        (options->flags & STATE_WATCH_EACH_COMMIT) != 0)
        return FAIL(STATE_ERR_ARGUMENT, "a listener of a computed value takes no patterns, no "
                                        "arguments and not STATE_WATCH_EACH_COMMIT");
    return enter_and_start(c->reader.sub.store, NULL, c, fn, ctx, options, out);
}

state_status state_computed_watch(state_computed *c, state_listener_fn fn, void *ctx,
                                  state_subscription **out) {
    return state_computed_watch_using(c, fn, ctx, NULL, out);
}
