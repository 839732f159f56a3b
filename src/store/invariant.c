#include "store/invariant.h"

#include "store/store.h"

typedef struct {
    state_subscription sub;
    invariant_fn check;
    bool holds; /* the store's present state is known to pass */
} invariant;

static void finish_invariant(state_subscription *sub) {
    (void)sub; /* it has nothing but its context */
}

static const subscription_class invariant_class = {ROLE_INVARIANT, sizeof(invariant),
                                                   finish_invariant, NULL};

static const subscription_class announcer_class = {ROLE_ANNOUNCER, sizeof(invariant),
                                                   finish_invariant, NULL};

static state_status check_present_state(invariant *i) {
    const state_value root = value_borrow(i->sub.store->root);
    const state_status status = i->check(value_missing(), root, i->sub.ctx);
    i->holds = status == STATE_OK;
    return status;
}

static state_status start_invariant(state_store *s, invariant_fn fn, void *ctx,
                                    state_cleanup_fn cleanup, state_subscription **out) {
    TRY(store_check_writable(s));
    invariant *i = (invariant *)subscription_new(s, &invariant_class, NULL);
    if (i == NULL)
        return STATE_ERR_NOMEM;
    i->check = fn;
    i->sub.ctx = ctx;
    subscription_open(&i->sub, out);
    s->occupied++;
    const state_status status = check_present_state(i);
    s->occupied--;
    return subscription_confirm(&i->sub, status, cleanup, out);
}

state_status invariant_add(state_store *s, invariant_fn fn, void *ctx, state_cleanup_fn cleanup,
                           state_subscription **out) {
    state_status status = store_check_whole(s);
    if (status == STATE_OK) {
        delivery_enter(s);
        status = delivery_leave(s, start_invariant(s, fn, ctx, cleanup, out));
    }
    if (status != STATE_OK)
        cleanup(ctx);
    return status;
}

state_subscription *announcer_add(state_store *s, invariant_fn fn, void *ctx) {
    invariant *i = (invariant *)subscription_new(s, &announcer_class, NULL);
    if (i == NULL)
        return NULL;
    i->check = fn;
    i->holds = true;
    i->sub.ctx = ctx;
    subscription_hand_out(&i->sub);
    return &i->sub;
}

static state_status check_own_commit(invariant *i, state_value before, state_value after) {
    if (UNLIKELY(!i->holds) && check_present_state(i) != STATE_OK)
        before = value_missing();
    return i->check(before, after, i->sub.ctx);
}

static state_status note_foreign_commit(invariant *i, state_value before, state_value after) {
    i->holds = i->holds && i->check(before, after, i->sub.ctx) == STATE_OK;
    return STATE_OK;
}

/* A check may reach a host object's save hook, and that may end any subscription. */
static state_status visit_invariants(state_store *s, state_value root,
                                     state_status (*visit)(invariant *, state_value, state_value)) {
    state_status status = STATE_OK;
    for (list_link *l = s->invariants.first; l != NULL && status == STATE_OK;) {
        invariant *i = (invariant *)subscription_of_sibling(l);
        subscription_enter(&i->sub);
        status = visit(i, value_borrow(s->root), value_borrow(root));
        l = i->sub.ended ? s->invariants.first : l->next;
        subscription_leave(&i->sub);
    }
    return status;
}

state_status invariants_check(state_store *s, state_value root) {
    return visit_invariants(s, root, check_own_commit);
}

void invariants_note(state_store *s, state_value root) {
    (void)visit_invariants(s, root, note_foreign_commit);
}
