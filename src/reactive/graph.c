#include "reactive/graph.h"

#include "reactive/computed.h"
#include "value/equal.h"

/* The computed values whose observers are yet to be marked, oldest first. */
typedef struct {
    graph *graph;
    unsigned depth;
    state_reader *first, **end;
} marking;

/* What another store's callbacks write, in answer to the effect, is not the effect's own. */
static bool is_own_write(const graph *g, const state_reader *r) {
    return r == g->effect && innermost_delivery == &r->sub.store->delivery;
}

static ALWAYS_INLINE void mark_reader(marking *m, state_reader *r) {
    const bool was_fresh = r->freshness == READER_FRESH;
    if (was_fresh)
        r->freshness = READER_STALE;
    if (!r->is_computed) {
        if (!is_own_write(m->graph, r)) {
            r->disturbed = true;
            delivery_schedule(&r->sub.store->delivery, &r->sub, m->depth);
        }
    } else if (was_fresh) {
        r->up = NULL;
        *m->end = r;
        m->end = &r->up;
    }
}

static void mark(reactor *base, const touch *touches, size_t count, unsigned depth) {
    marking m = {(graph *)base, depth, NULL, &m.first};
    for (size_t i = 0; i < count; i++) {
        const slot now = slot_of(touches[i].value);
        for (list_link *l = touches[i].node->entries[AUDIENCE_READERS].first; l; l = l->next) {
            dependency *dep = dependency_of_link(l);
            dep->now = now;
            if (LIKELY(dep->mode != READ_ANCHOR))
                mark_reader(&m, dep->reader);
            else
                delivery_schedule(&dep->reader->sub.store->delivery, &dep->reader->sub, depth);
        }
    }
    for (state_reader *r = m.first; r != NULL; r = r->up)
        for (list_link *l = ((state_computed *)r)->observers.first; l != NULL; l = l->next)
            mark_reader(&m, dependency_of_link(l)->reader);
}

static void free_graph(reactor *base) {
    graph *g = (graph *)base;
    names_free(&g->names);
    mem_free(g, sizeof *g);
}

state_reader *graph_add_reader(state_store *s, const subscription_class *class,
                               state_subscription *owner) {
    if (s->reactor == NULL) {
        graph *g = mem_alloc(sizeof *g);
        if (g == NULL)
            return NULL;
        *g = (graph){.reactor = {mark, free_graph}};
        s->reactor = &g->reactor;
    }
    return (state_reader *)subscription_new(s, class, owner);
}

/* Whether state_read_keys() gives equal results for them. */
static bool keys_equal(state_value a, state_value b) {
    if (!value_is_node(a) || !value_is_node(b))
        return value_is_node(a) == value_is_node(b);
    return same_keys(a, b) || (state_length(a) == 0 && state_length(b) == 0);
}

/* Whether a read in this mode cannot tell two values apart that are not identical. */
static NOINLINE bool reads_alike(read_mode mode, slot a, slot b) {
    if (slot_is_failure(a) || slot_is_failure(b) || slot_tag(a) == TAG_FUNCTION ||
        slot_tag(b) == TAG_FUNCTION)
        return false;
    if (mode == READ_KEYS)
        return keys_equal(value_of(&a), value_of(&b));
    if (mode == READ_SHALLOW)
        return shallow_equal(value_of(&a), value_of(&b));
    return state_equal(value_of(&a), value_of(&b));
}

static ALWAYS_INLINE bool has_changed(read_mode mode, slot seen, slot now) {
    if (slot_identical(seen, now))
        return false;
    if (seen.meta == now.meta && now.meta == slot_int(0).meta && mode != READ_KEYS)
        return true;
    return !reads_alike(mode, seen, now);
}

/*
 * Compares from `dep` on. Returns a source that has to be fresh first, or NULL once it has decided.
 */
static ALWAYS_INLINE state_computed *check(state_reader *r, dependency *dep) {
    for (; dep != NULL; dep = dep->next) {
        state_computed *source = dep->source;
        const bool unsettled = source != NULL && source->reader.freshness != READER_FRESH;
        if (unsettled && !source->reader.checking) {
            r->unchecked = dep;
            return source;
        }
        const slot now = dependency_now(dep);
        if (unsettled || has_changed(dep->mode, dep->seen, now)) {
            r->freshness = READER_DIRTY;
            return NULL;
        }
        dependency_see(dep, now);
    }
    r->freshness = READER_FRESH;
    return NULL;
}

/* Takes over `v`. A result that equals the last one leaves that in place. */
static NOINLINE state_status set_any_result(state_computed *c, state_value v) {
    slot fresh = slot_missing();
    state_status status = STATE_OK;
    if (value_is_immediate(v)) {
        fresh = slot_of_immediate(v);
    } else if (!value_is_missing(v)) {
        status = slot_freeze(NULL, v, STATE_MAX_DEPTH, &fresh);
        state_release(v);
    }
    TRY(status);
    const slot old = c->result;
    const bool changed = has_changed(READ_VALUE, old, fresh);
    if (changed)
        c->result = fresh;
    slot_release(changed ? old : fresh);
    return STATE_OK;
}

/* A boolean or an integer that follows its like needs no comparison. */
static ALWAYS_INLINE state_status set_result(state_computed *c, state_value v) {
    if (value_is_missing(v) || value_kind(v) > TAG_INT ||
        c->result.meta != slot_of_immediate(v).meta)
        return set_any_result(c, v);
    c->result.as.bits = v.opaque[0];
    return STATE_OK;
}

static COLD void set_failure(state_computed *c) {
    const slot old = c->result;
    c->result = (slot){{++graph_of(c->reader.sub.store)->failures}, slot_meta(TAG_MISSING, 0)};
    slot_release(old);
}

/* It stays dirty if there is no memory, or if its reader wants another worked out first. */
static ALWAYS_INLINE state_status evaluate(graph *g, state_computed *c) {
    state_reader *r = &c->reader;
    const unsigned errors = error_count();
    state_value result = value_missing();
    reader_begin(r);
    g->nesting++;
    state_status status = c->fn(r, r->sub.ctx, &result);
    g->nesting--;
    const bool counts = status == STATE_OK && r->status == STATE_OK && r->wanted == NULL;
    if (LIKELY(counts))
        status = set_result(c, result);
    else if (status != STATE_OK)
        status = callback_failed(status, errors, "a computed value");
    if (UNLIKELY(status != STATE_OK) && r->wanted == NULL)
        reader_fail(r, computed_blame(c, status));
    if (UNLIKELY(!counts))
        state_release(result);

    status = reader_end(r);
    if (UNLIKELY(status == STATE_ERR_NOMEM))
        return status;
    if (LIKELY(r->wanted == NULL)) {
        if (UNLIKELY(status != STATE_OK))
            set_failure(c);
        r->freshness = READER_FRESH;
    }
    return STATE_OK;
}

static state_reader *push_reader(state_reader *top, state_reader *r) {
    subscription_enter(&r->sub);
    r->up = top;
    r->checking = true;
    return r;
}

static state_reader *pop(state_reader *top) {
    state_reader *below = top->up;
    top->checking = false;
    subscription_leave(&top->sub);
    return below;
}

state_status graph_refresh(state_reader *r) {
    state_store *s = r->sub.store;
    state_status status = STATE_OK;
    s->occupied++;
    state_reader *top = push_reader(NULL, r);
    for (dependency *next = r->first;;) {
        state_computed *needed = top->freshness == READER_STALE ? check(top, next) : NULL;
        if (needed == NULL && top->freshness == READER_DIRTY && top->is_computed) {
            status = evaluate(graph_of(s), (state_computed *)top);
            if (UNLIKELY(status != STATE_OK))
                break;
            needed = top->wanted;
        }
        if (needed != NULL) {
            top = push_reader(top, &needed->reader);
            next = top->first;
        } else if ((top = pop(top)) != NULL) {
            next = top->unchecked;
        } else {
            break;
        }
    }
    while (top != NULL)
        top = pop(top);
    s->occupied--;
    return status;
}

state_status graph_catch_up(state_reader *r) {
    state_status status = STATE_OK;
    r->sub.store->occupied++;
    for (dependency *dep = r->first; status == STATE_OK && dep != NULL; dep = dep->next) {
        if (dep->source != NULL && dep->source->reader.freshness != READER_FRESH)
            status = graph_refresh(&dep->source->reader);
        if (status == STATE_OK)
            dependency_see(dep, dependency_now(dep));
    }
    r->sub.store->occupied--;
    if (status == STATE_OK)
        r->freshness = READER_FRESH;
    return status;
}
