/*
 * The result of a function in the state is cached in a computed value, one for each path where it
 * is read. The cache goes once the function has left that path and nobody observes it any more.
 */
#include "reactive/computed.h"

#include "value/foreign.h"

typedef struct {
    state_computed computed;
    table_name name;    /* the function's address, within the trie node of its path */
    dependency *anchor; /* has seen the function */
} cache;

static hashed_key key_of_function(const slot *function) {
    return key_of((span){(const char *)&function->as.bits, sizeof function->as.bits});
}

static bool has_gone(const cache *c) {
    return !slot_identical(c->anchor->seen, c->anchor->now);
}

static void finish_cache(state_subscription *sub) {
    cache *c = (cache *)sub;
    if (c->name.scope != 0)
        names_remove(&graph_of(sub->store)->names, &c->name);
    computed_finish(sub);
    if (c->anchor != NULL)
        dependency_free(c->anchor);
}

/* Forgetting first undoes the cycles among functions that have gone. */
static state_status sweep(state_subscription *sub) {
    cache *c = (cache *)sub;
    if (!has_gone(c))
        return STATE_OK;
    subscription_enter(sub);
    sub->store->occupied++;
    reader_forget(&c->computed.reader);
    sub->store->occupied--;
    if (c->computed.observers.first == NULL)
        subscription_end(sub);
    subscription_leave(sub);
    return STATE_OK;
}

static void on_deserted(state_computed *computed) {
    state_subscription *sub = &computed->reader.sub;
    if (has_gone((cache *)computed))
        delivery_schedule(&sub->store->delivery, sub, 0);
}

static const subscription_class cache_class = {ROLE_FUNCTION, sizeof(cache), finish_cache, sweep};

static state_status keep_anchored(cache *c, trie_node *n, slot function) {
    state_store *s = c->computed.reader.sub.store;
    c->anchor = dependency_new(&c->computed.reader, READ_ANCHOR, NULL);
    if (c->anchor == NULL) {
        trie_prune(&s->trie, n);
        return STATE_ERR_NOMEM;
    }
    trie_attach(&s->trie, n, AUDIENCE_READERS, &c->anchor->entry);
    c->anchor->seen = c->anchor->now = slot_retain(function);
    c->computed.on_deserted = on_deserted;
    c->name = (table_name){NULL, (uintptr_t)n, key_of_function(&c->anchor->seen)};
    const state_status status = names_add(&graph_of(s)->names, &c->name);
    if (status != STATE_OK)
        c->name.scope = 0;
    return status;
}

state_status function_cache(state_store *s, trie_node *n, slot function, state_computed **out) {
    const hashed_key key = key_of_function(&function);
    table_name *known =
        s->reactor != NULL ? names_find(&graph_of(s)->names, (uintptr_t)n, &key) : NULL;
    if (known != NULL) {
        *out = &CONTAINER_OF(known, cache, name)->computed;
        return STATE_OK;
    }
    *out = computed_new(s, &cache_class, function.as.foreign->compute, function.as.foreign->ctx);
    if (*out == NULL) {
        trie_prune(&s->trie, n);
        return STATE_ERR_NOMEM;
    }
    const state_status status = keep_anchored((cache *)*out, n, function);
    if (status != STATE_OK)
        subscription_end(&(*out)->reader.sub);
    return status;
}

const trie_node *function_place(const state_computed *computed) {
    return ((const cache *)computed)->anchor->entry.node;
}
