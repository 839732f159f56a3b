#include "reactive/computed.h"

void computed_finish(state_subscription *sub) {
    state_computed *c = (state_computed *)sub;
    c->on_deserted = NULL;
    c->last_read = NULL;
    while (c->observers.first != NULL) {
        dependency *dep = dependency_of_link(c->observers.first);
        list_remove(&c->observers, &dep->entry.link);
        dep->source = NULL;
        dep->now = dep->seen;
    }
    reader_free(&c->reader);
    slot_release(c->result);
}

static const subscription_class computed_class = {ROLE_COMPUTED, sizeof(state_computed),
                                                  computed_finish, NULL};

state_computed *computed_new(state_store *s, const subscription_class *class, state_compute_fn fn,
                             void *ctx) {
    state_computed *c = (state_computed *)graph_add_reader(s, class, NULL);
    if (c != NULL) {
        c->reader.is_computed = true;
        c->reader.sub.ctx = ctx;
        c->fn = fn;
    }
    return c;
}

COLD state_status computed_blame(const state_computed *c, state_status status) {
    if (c->reader.sub.class == &computed_class || status == STATE_ERR_NOMEM)
        return status;
    buffer path = {0};
    status = trie_print(function_place(c), &path);
    if (status == STATE_OK)
        status = error_prefix("the function at %s", quote(buffer_span(&path)).bytes);
    VECTOR_FREE(&path);
    return status;
}

COLD state_status computed_refuse(state_computed *c, state_reader *r) {
    if (c->reader.checking)
        return computed_blame(c, FAIL(STATE_ERR_CYCLE, "a computed value depends on itself"));
    if (r->wanted == NULL)
        r->wanted = c;
    return FAIL(STATE_ERR_ABORTED, "computed values nest too deep, so this run is void");
}

state_status state_compute(state_store *s, state_compute_fn fn, void *ctx, state_computed **out) {
    REQUIRE(out);
    *out = NULL;
    REQUIRE(s);
    REQUIRE(fn);
    TRY(store_check_whole(s));
    store_lock(s);
    *out = computed_new(s, &computed_class, fn, ctx);
    if (*out != NULL)
        subscription_hand_out(&(*out)->reader.sub);
    store_unlock(s);
    return *out != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

void state_computed_free(state_computed *c) {
    if (c != NULL)
        state_unwatch(&c->reader.sub);
}
