#include "store/listener.h"

#include "store/store.h"

enum {
    KNOWN_FLAGS = STATE_WATCH_IMMEDIATE | STATE_WATCH_ONCE | STATE_WATCH_SHALLOW |
                  STATE_WATCH_LIST | STATE_WATCH_EACH_COMMIT | STATE_WATCH_PATCH
};

static void finish_listener(state_subscription *sub) {
    listener *l = (listener *)sub;
    sub->store->list_listeners -= (l->flags & STATE_WATCH_LIST) != 0;
    for (size_t i = 0; i < l->patterns.count; i++)
        state_path_free(l->patterns.items[i]);
    VECTOR_FREE(&l->patterns);
    VECTOR_FREE(&l->formatters);
    state_free_text(l->key);
}

void binding_catch_up(binding *b) {
    const state_value baseline = b->baseline;
    if (value_is_missing(baseline))
        return;
    list_remove(&b->sub.store->delivery.latecomers, &b->latecomer);
    b->baseline = value_missing();
    state_release(baseline);
}

static void finish_binding(state_subscription *sub) {
    binding *b = (binding *)sub;
    for (size_t i = 0; i < b->point_count; i++)
        if (b->points[i].entry.node != NULL)
            trie_detach(&sub->store->trie, listener_of(b)->audience, &b->points[i].entry);
    mem_free(b->points, b->point_count * sizeof *b->points);
    binding_catch_up(b);
    state_release(b->args);
}

static const subscription_class listener_class = {ROLE_LISTENER, sizeof(listener), finish_listener,
                                                  NULL};
static const subscription_class binding_class = {ROLE_BINDING, sizeof(binding), finish_binding,
                                                 NULL};

static state_status check_watch_options(const state_watch_options *options) {
    TRY(require_zero(options->reserved, COUNT_OF(options->reserved)));
    if ((options->flags & ~(unsigned)KNOWN_FLAGS) != 0)
        return FAIL(STATE_ERR_ARGUMENT, "the flags %#x are not all STATE_WATCH_ flags",
                    options->flags);
    if ((options->flags & STATE_WATCH_LIST) != 0 && (options->flags & STATE_WATCH_PATCH) != 0)
        return FAIL(STATE_ERR_ARGUMENT, "STATE_WATCH_PATCH does not go with STATE_WATCH_LIST");
    if (options->key != NULL && (options->flags & STATE_WATCH_LIST) == 0)
        return FAIL(STATE_ERR_ARGUMENT, "a listener's key is of use only with STATE_WATCH_LIST");
    for (size_t i = 0; i < options->pattern_count; i++)
        if (options->patterns == NULL || options->patterns[i] == NULL)
            return FAIL(STATE_ERR_ARGUMENT, "the listener's further pattern %zu is NULL", i);
    for (size_t i = 0; i < options->formatter_count; i++)
        if (options->formatters == NULL || options->formatters[i] == NULL)
            return FAIL(STATE_ERR_ARGUMENT, "the listener's formatter %zu is NULL", i);
    return STATE_OK;
}

static state_status add_pattern(listener *l, const char *text) {
    if (!VECTOR_RESERVE(&l->patterns, 1))
        return STATE_ERR_NOMEM;
    TRY(pattern_new(text, &l->patterns.items[l->patterns.count]));
    l->patterns.count++;
    return STATE_OK;
}

static state_status copy_options(listener *l, const char *pattern,
                                 const state_watch_options *options) {
    l->flags = options->flags;
    l->sub.store->list_listeners += (l->flags & STATE_WATCH_LIST) != 0;
    if (pattern != NULL)
        TRY(add_pattern(l, pattern));
    for (size_t i = 0; i < options->pattern_count; i++)
        TRY(add_pattern(l, options->patterns[i]));
    for (size_t i = 0; i < options->formatter_count; i++)
        if (!VECTOR_PUSH(&l->formatters, options->formatters[i]))
            return STATE_ERR_NOMEM;
    if (options->key == NULL)
        return STATE_OK;
    if ((l->key = text_copy(options->key)) == NULL)
        return STATE_ERR_NOMEM;
    l->hashed = key_of_string(l->key);
    return STATE_OK;
}

state_status listener_new(state_store *s, audience who, const char *pattern,
                          const state_watch_options *options, listener **out) {
    TRY(store_check_whole(s));
    TRY(check_watch_options(options));
    listener *l = (listener *)subscription_new(s, &listener_class, NULL);
    if (l == NULL)
        return STATE_ERR_NOMEM;
    l->audience = who;
    const state_status status = copy_options(l, pattern, options);
    if (status != STATE_OK) {
        subscription_end(&l->sub);
        return status;
    }
    *out = l;
    return STATE_OK;
}

/* Among several patterns, those without parameters take any arguments. */
static state_status check_args(const listener *l, state_value args) {
    size_t checked = 0;
    for (size_t i = 0; i < l->patterns.count; i++) {
        const state_path *pattern = l->patterns.items[i];
        if (pattern->param_count > 0 || (checked == 0 && i + 1 == l->patterns.count)) {
            TRY(pattern_check_args(pattern, args, true));
            checked++;
        }
    }
    return STATE_OK;
}

static state_status attach(binding *b, state_value args) {
    const listener *l = listener_of(b);
    if (!value_is_missing(args)) {
        TRY(check_args(l, args));
        TRY(state_freeze(args, &b->args));
    }
    if (l->patterns.count == 0)
        return STATE_OK;
    b->points = mem_zeroed(l->patterns.count * sizeof *b->points);
    if (b->points == NULL)
        return STATE_ERR_NOMEM;
    b->point_count = l->patterns.count;
    for (size_t i = 0; i < b->point_count; i++) {
        watchpoint *point = &b->points[i];
        *point = (watchpoint){.binding = b, .pattern = l->patterns.items[i], .position = i};
        trie_node *n;
        TRY(trie_reach_pattern(&b->sub.store->trie, point->pattern, b->args, &n));
        trie_attach(&l->sub.store->trie, n, l->audience, &point->entry);
    }
    return STATE_OK;
}

/* Goes through what matches now: for the first calls, and to start the relays of functions. */
static state_status survey_binding(binding *b) {
    state_store *s = b->sub.store;
    const listener *l = listener_of(b);
    const bool immediate = (l->flags & STATE_WATCH_IMMEDIATE) != 0;
    if (!immediate && (l->divert == NULL || (value_holds(s->root) & HOLDS_FUNCTION) == 0))
        return STATE_OK;
    dispatch d = dispatch_of_present(s, NULL, NULL);
    d.purpose = immediate ? DISPATCH_FIRST_CALLS : DISPATCH_FIND_FUNCTIONS;
    state_status status = dispatch_collect_alone(&d, b, value_missing());
    if (status == STATE_OK)
        status = dispatch_refine(&d);
    return dispatch_close(&d, status);
}

static void join_late(binding *b) {
    state_store *s = b->sub.store;
    if (listener_of(b)->audience == AUDIENCE_LISTENERS && !value_is_missing(s->delivery.baseline)) {
        b->baseline = value_retain(s->root);
        list_append(&s->delivery.latecomers, &b->latecomer);
    }
}

state_status listener_bind(listener *l, state_value args) {
    binding *b = (binding *)subscription_new(l->sub.store, &binding_class, &l->sub);
    if (b == NULL)
        return STATE_ERR_NOMEM;
    subscription_enter(&l->sub);
    subscription_enter(&b->sub);
    state_status status = attach(b, args);
    if (status == STATE_OK)
        status = survey_binding(b);
    binding *loser = b;
    if (status == STATE_OK && !b->sub.ended) {
        join_late(b);
        loser = l->binding;
        l->binding = b;
    }
    if (loser != NULL)
        subscription_end(&loser->sub);
    subscription_leave(&b->sub);
    subscription_leave(&l->sub);
    return status;
}

state_status state_rebind(state_subscription *sub, state_value args) {
    REQUIRE(sub);
    state_store *s = sub->store;
    listener *l = (listener *)sub;
    if (sub->class != &listener_class || l->divert == NULL)
        return FAIL(STATE_ERR_ARGUMENT, "state_rebind: the subscription is not a path listener");
    TRY(store_check_whole(s));
    ((l->flags & STATE_WATCH_IMMEDIATE) != 0 ? delivery_enter_alone : delivery_enter)(s);
    if (sub->ended)
        return delivery_leave(s, FAIL(STATE_ERR_ARGUMENT, "state_rebind: the listener has ended"));
    return delivery_leave(s, listener_bind(l, args));
}
