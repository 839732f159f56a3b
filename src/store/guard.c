#include "store/guard.h"

#include "store/publish.h"
#include "value/equal.h"

const char *protection_name(state_protection p) {
    static const char *const names[] = {[STATE_SEALED] = "sealed",
                                        [STATE_READONLY_SHALLOW] = "shallowly read-only",
                                        [STATE_READONLY] = "read-only"};
    return (size_t)p < COUNT_OF(names) ? names[p] : NULL;
}

/* Whether a protected container forbids this of one of its members. */
static bool forbids_member(state_protection p, state_value before, state_value after) {
    if (p == STATE_SEALED)
        return value_is_missing(before) || value_is_missing(after);
    if (p == STATE_READONLY_SHALLOW && containers_alike(before, after))
        return false;
    return !state_equal(before, after);
}

static bool has_members(state_value v) {
    return value_is_node(v) && node_length(value_node(v)) > 0;
}

static bool forbids(state_protection p, state_value before, state_value after) {
    if (p == STATE_READONLY)
        return true;
    if (value_is_missing(before) || value_is_missing(after))
        return value_is_missing(after);
    if (p == STATE_READONLY_SHALLOW)
        return !shallow_equal(before, after);
    return (value_is_node(before) || has_members(after)) && !same_keys(before, after);
}

/* Moves *at down to a member that may not change as it does. False if there is none. */
static bool find_offender(state_protection p, pair *at) {
    if (!containers_alike(at->before, at->after))
        return false;
    pairs members;
    pairs_start(&members, at->before, at->after);
    for (pair member; pairs_next(&members, &member);) {
        if (forbids_member(p, member.before, member.after)) {
            *at = member;
            return true;
        }
    }
    return false;
}

static COLD state_status refuse_protected(state_protection p, const state_change *change) {
    const span protected = {change->path, change->path_length};
    pair at = {.before = change->before, .after = change->after};
    buffer path = {0};
    state_status status = buffer_append(&path, protected);
    for (bool deeper = true; deeper && status == STATE_OK && find_offender(p, &at);
         deeper = p == STATE_READONLY)
        status = pointer_append_step(&path, &at.step);
    if (status == STATE_OK) {
        const char *verb = value_is_missing(at.before)  ? "add"
                           : value_is_missing(at.after) ? "remove"
                                                        : "change";
        status = FAIL(STATE_ERR_READONLY, "cannot %s %s: %s is %s", verb,
                      quote(buffer_span(&path)).bytes, quote(span_of(change->pattern)).bytes,
                      protection_name(p));
    }
    VECTOR_FREE(&path);
    return status;
}

/* What `**` matches is a member of some container that it protects. */
static state_status check_protection(state_protection p, const event *e) {
    const state_value before = e->change.before, after = e->change.after;
    const bool is_member = e->sees_plain;
    if (forbids(p, before, after) || (is_member && forbids_member(p, before, after)))
        return refuse_protected(p, &e->change);
    return STATE_OK;
}

static state_status ask_guard(const event *e) {
    listener *l = listener_of(e->binding);
    if (e->binding->sub.ended)
        return STATE_OK;
    if (l->guard == NULL)
        return check_protection(l->protection, e);
    const unsigned errors = error_count();
    subscription_enter(&l->sub);
    state_status status = l->guard(&e->change, l->sub.ctx);
    if (status != STATE_OK && (error_count() == errors || state_last_error()->status != status)) {
        (void)callback_failed(status, errors, "its guard");
        status = error_prefix("cannot change %s",
                              quote((span){e->change.path, e->change.path_length}).bytes);
    }
    subscription_leave(&l->sub);
    return status;
}

/*
 * The events are used up here. Their memory is taken back, unless a guard has posted others, since
 * a callback that commits again and again would pile it up.
 */
state_status guards_check(state_store *s, const commit *c) {
    outbox *const ready = &s->delivery.ready;
    const arena memory = ready->memory;
    const ranked *const last = ready->events.last;
    const callback_scope scope = callbacks_begin(&s->delivery);
    dispatch d;
    dispatch_of_commit(s, c, ready, &d);
    d.purpose = DISPATCH_GUARDS;
    state_status status = dispatch_collect(&d, AUDIENCE_GUARDS, c->before);
    if (status == STATE_OK)
        status = dispatch_refine(&d);
    for (const event *e; status == STATE_OK && (e = event_pop(&d.events)) != NULL;) {
        status = ask_guard(e);
        event_drop(e);
    }
    callbacks_end(scope);
    status = dispatch_close(&d, status);
    if (ready->events.last == last && ready->memory.newest == memory.newest)
        ready->memory.used = memory.used;
    return status;
}

static state_status add_guard(state_store *s, const char *pattern, state_guard_fn fn, void *ctx,
                              state_protection p, state_subscription **out) {
    listener *l;
    TRY(listener_new(s, AUDIENCE_GUARDS, pattern, &(state_watch_options){0}, &l));
    l->guard = fn;
    l->protection = p;
    l->sub.ctx = ctx;
    subscription_open(&l->sub, out);
    return subscription_confirm(&l->sub, listener_bind(l, value_missing()), NULL, out);
}

state_status state_guard(state_store *s, const char *pattern, state_guard_fn fn, void *ctx,
                         state_subscription **out) {
    if (out != NULL)
        *out = NULL;
    REQUIRE(s);
    REQUIRE(pattern);
    REQUIRE(fn);
    delivery_enter(s);
    return delivery_leave(s, add_guard(s, pattern, fn, ctx, STATE_READONLY, out));
}

state_status state_protect(state_store *s, const char *pattern, state_protection p,
                           state_subscription **out) {
    if (out != NULL)
        *out = NULL;
    REQUIRE(s);
    REQUIRE(pattern);
    if (protection_name(p) == NULL)
        return FAIL(STATE_ERR_ARGUMENT, "state_protect: %d is not a kind of protection", (int)p);
    delivery_enter(s);
    return delivery_leave(s, add_guard(s, pattern, NULL, NULL, p, out));
}
