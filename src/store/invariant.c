#include "store/invariant.h"

#include "store/store.h"

static state_status check_present_state(state_store *s, state_guard_fn fn, void *ctx) {
    const state_value root = value_borrow(s->root);
    const state_change now = {.path = "",
                              .kind = STATE_ADDED,
                              .after = root,
                              .root = root,
                              .version = store_version(s),
                              .pattern = ""};
    TRY(store_check_writable(s));
    s->occupied++;
    const state_status status = fn(&now, ctx);
    s->occupied--;
    return status;
}

state_status store_keep_invariant(state_store *s, state_guard_fn fn, void *ctx,
                                  state_cleanup_fn cleanup, state_subscription **out) {
    state_subscription *guard = NULL;
    delivery_enter(s);
    state_status status = check_present_state(s, fn, ctx);
    if (status == STATE_OK)
        status = state_guard(s, "", fn, ctx, &guard);
    if (status == STATE_OK)
        guard->cleanup = cleanup;
    else
        cleanup(ctx);
    if (out != NULL)
        *out = guard;
    return delivery_leave(s, status);
}
