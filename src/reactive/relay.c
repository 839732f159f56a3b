#include "reactive/relay.h"

#include "reactive/graph.h"
#include "reactive/read.h"

typedef struct {
    state_reader reader;
    slot last; /* what the listener knows, with a reference */
    const char *pattern;
    buffer path;
    table_name name;        /* the path, within the binding */
    state_computed *source; /* pinned; NULL if it reads the path */
} relay;

static binding *binding_of(const relay *y) {
    return (binding *)y->reader.sub.owner;
}

static void finish_relay(state_subscription *sub) {
    relay *y = (relay *)sub;
    if (y->name.scope != 0)
        names_remove(&graph_of(sub->store)->names, &y->name);
    VECTOR_FREE(&y->path);
    reader_free(&y->reader);
    if (y->source != NULL)
        subscription_unpin(&y->source->reader.sub);
    slot_release(y->last);
}

static bool has_function(const relay *y) {
    return y->reader.first != NULL && slot_tag(y->reader.first->seen) == TAG_FUNCTION;
}

/* *now is borrowed from the relay. Where the function fails, it is what the listener knows. */
static state_status relay_read_again(relay *y, state_value *now) {
    state_reader *r = &y->reader;
    const address a = {.text = buffer_span(&y->path)};
    reader_begin(r);
    if (y->source == NULL)
        *now = reader_read(r, &a);
    else if (!y->source->reader.sub.ended)
        *now = state_read_computed(r, y->source);
    else
        *now = value_of(&y->last);
    const state_status status = reader_end(r);
    if (status == STATE_ERR_NOMEM)
        return status;
    r->freshness = READER_FRESH;
    if (status != STATE_OK && (y->source != NULL || has_function(y))) {
        *now = value_of(&y->last);
        if (!r->sub.ended)
            subscription_report(r->sub.store, binding_of(y)->sub.owner);
    }
    return STATE_OK;
}

static void remember(relay *y, state_value v) {
    const slot old = y->last;
    y->last = slot_retain(slot_of(v));
    slot_release(old);
}

/* Replaces *v with a view that lasts as long as the dispatch's events. */
static state_status keep_for(dispatch *d, state_value *v) {
    return value_is_missing(*v) ? STATE_OK : outbox_keep_copy(d->outbox, *v, v);
}

static state_status post(relay *y, state_value before, state_value now) {
    state_store *s = y->reader.sub.store;
    dispatch d = dispatch_of_present(s, s->delivery.ready.label, s->delivery.ready.origin);
    d.purpose = DISPATCH_RESULT;
    TRY(keep_for(&d, &before));
    TRY(keep_for(&d, &now));
    TRY(dispatch_add(&d, binding_of(y), y->pattern, buffer_span(&y->path), before, now));
    return dispatch_close(&d, dispatch_refine(&d));
}

static state_status update(relay *y) {
    state_value now;
    TRY(relay_read_again(y, &now));
    if (!y->reader.sub.ended && !state_equal(value_of(&y->last), now)) {
        if (post(y, value_of(&y->last), now) != STATE_OK) {
            y->reader.freshness = READER_DIRTY;
            return STATE_ERR_NOMEM;
        }
        remember(y, now);
    }
    if (y->source == NULL && !has_function(y))
        subscription_end(&y->reader.sub);
    return STATE_OK;
}

static state_status run_relay(state_subscription *sub) {
    relay *y = (relay *)sub;
    subscription_enter(sub);
    state_status status = graph_refresh(&y->reader);
    if (status == STATE_OK && y->reader.freshness == READER_DIRTY && !sub->ended)
        status = update(y);
    subscription_leave(sub);
    return status;
}

static const subscription_class relay_class = {ROLE_RELAY, sizeof(relay), finish_relay, run_relay};

static relay *relay_new(binding *b, const char *pattern) {
    relay *y = (relay *)graph_add_reader(b->sub.store, &relay_class, &b->sub);
    if (y != NULL)
        y->pattern = pattern;
    return y;
}

static state_status name_relay(relay *y, span path) {
    TRY(buffer_append(&y->path, path));
    y->name = (table_name){NULL, (uintptr_t)binding_of(y), key_of(buffer_span(&y->path))};
    const state_status status = names_add(&graph_of(y->reader.sub.store)->names, &y->name);
    if (status != STATE_OK)
        y->name.scope = 0;
    return status;
}

/* Takes the present result as known. With a dispatch, *out gets it too. */
static state_status prime(relay *y, dispatch *d, state_value *out) {
    subscription_enter(&y->reader.sub);
    state_status status = relay_read_again(y, out);
    if (status == STATE_OK)
        remember(y, *out);
    if (status == STATE_OK && d != NULL)
        status = keep_for(d, out);
    subscription_leave(&y->reader.sub);
    return status;
}

/* A relay that is made for a commit which then fails finds no change, and ends. */
state_status relay_divert(dispatch *d, event *e, bool *taken) {
    state_store *s = d->store;
    state_change *change = &e->change;
    const span path = {change->path, change->path_length};
    const hashed_key key = key_of(path);
    *taken = e->binding->sub.owned.first != NULL &&
             names_find(&graph_of(s)->names, (uintptr_t)e->binding, &key) != NULL;
    const bool was_function = value_kind(change->before) == TAG_FUNCTION;
    if (*taken || (!was_function && value_kind(change->after) != TAG_FUNCTION))
        return STATE_OK;

    relay *y = relay_new(e->binding, change->pattern);
    if (y == NULL)
        return STATE_ERR_NOMEM;
    if (name_relay(y, path) != STATE_OK) {
        subscription_end(&y->reader.sub);
        return STATE_ERR_NOMEM;
    }
    if (d->purpose != DISPATCH_COMMIT) {
        TRY(prime(y, d, &change->after));
        *taken = value_is_missing(change->after);
        return STATE_OK;
    }
    if (!was_function)
        remember(y, change->before);
    delivery_schedule(&s->delivery, &y->reader.sub, d->depth);
    *taken = true;
    return STATE_OK;
}

state_status relay_computed(binding *b, state_computed *c) {
    relay *y = relay_new(b, "");
    if (y == NULL)
        return STATE_ERR_NOMEM;
    y->source = c;
    subscription_pin(&c->reader.sub);
    state_value now;
    TRY(prime(y, NULL, &now));
    const bool has_first_call = (listener_of(b)->flags & STATE_WATCH_IMMEDIATE) != 0 &&
                                !value_is_missing(now) && !y->reader.sub.ended;
    return has_first_call ? post(y, value_missing(), value_of(&y->last)) : STATE_OK;
}
