/*
 * Getting and setting by path, which is most of what a transaction does. Each tries the quick
 * cursor first. A set takes it only to put one scalar in the place of another, which moves nothing.
 * That is a second way to do one thing, and it stays because a toggle takes three times the
 * instructions without it.
 */
#include "draft/edit.h"
#include "draft/quick.h"
#include "value/equal.h"
#include "value/open.h"

static ALWAYS_INLINE const saved_cursor *arrive(state_draft d, const quick_cursor *s,
                                                saved_cursor *at) {
    at->from = handle_of(d)->trail.from;
    at->value = s->value;
    at->container = s->container;
    at->end = s->trail->end;
    return at;
}

/* Whether a view of the value would stay as it is until the transaction ends. */
static ALWAYS_INLINE bool is_lasting(const quick_cursor *s) {
    const tag type = slot_tag(*s->value);
    if (LIKELY(type < TAG_SHORT))
        return true;
    if (type == TAG_SHORT)
        return s->container != NULL && node_is_frozen(s->container);
    return slot_is_node(*s->value) ? node_is_frozen(s->value->as.node) : type != TAG_LINK;
}

NOINLINE static state_value get_by_address(state_draft d, const char *text, const state_path *path,
                                           state_value args) {
    const address a = path != NULL ? address_of_path(path, args) : address_of_text(text);
    return draft_read(d, &a);
}

state_value state_draft_get(state_draft d, const char *path) {
    quick_cursor s = {0};
    if (LIKELY(quick_start(transaction_of(d), d, &s) && quick_text(&s, path) != NULL &&
               is_lasting(&s)))
        return drafted_value_of(s.value);
    return get_by_address(d, path, NULL, value_missing());
}

state_value state_draft_get_path(state_draft d, const state_path *path, state_value args) {
    transaction *t = transaction_of(d);
    if (UNLIKELY(t == NULL))
        return get_by_address(d, NULL, path, args);
    last_get *last = &t->last_get;
    quick_cursor s = QUICK_CURSOR_TO(&last->at);
    last->path = 0;
    if (UNLIKELY(!quick_start(t, d, &s) || quick_compiled(&s, path, args) == NULL ||
                 !is_lasting(&s)))
        return get_by_address(d, NULL, path, args);
    if (LIKELY(value_kind(args) <= TAG_INT))
        last->path = path->serial;
    last->draft = d.opaque[1];
    last->args = args;
    arrive(d, &s, &last->at);
    return drafted_value_of(s.value);
}

NOINLINE static state_status overwrite_along(transaction *t, const saved_cursor *at, slot value) {
    const size_t entries = t->ledger.entries.count;
    t->last_get.path = 0;
    slot *target = open_along(&t->ledger, at->from, at->steps, (size_t)(at->end - at->steps));
    if (UNLIKELY(target == NULL)) {
        slot_release(value);
        return transaction_fail(t, STATE_ERR_NOMEM);
    }
    t->rewritten |= t->ledger.entries.count == entries;
    ledger_drop(&t->ledger, *target);
    slot_store(target, value);
    return STATE_OK;
}

NOINLINE static state_status note_and_overwrite(transaction *t, const saved_cursor *at,
                                                slot value) {
    const op_place where = {&t->root, at->steps, (size_t)(at->end - at->steps), NULL};
    if (LIKELY(record_add(&t->record, OP_SET, 1, &where) == STATE_OK))
        return overwrite_along(t, at, value);
    slot_release(value);
    return transaction_fail(t, STATE_ERR_NOMEM);
}

/* Takes over `value`, which differs from the old one. */
static ALWAYS_INLINE state_status overwrite(transaction *t, const saved_cursor *at, slot value) {
    node *container = at->container;
    t->has_set_scalars = true;
    if (transaction_records_scalars(t))
        return note_and_overwrite(t, at, value);
    if (node_is_frozen(container) || !node_is_leaf(container) || slot_is_counted(*at->value))
        return overwrite_along(t, at, value);
    t->rewritten |= (container->marks >> at->end[-1] & 1) != 0;
    open_mark(container, at->end[-1]);
    slot_store(&container->slots[at->end[-1]], value);
    return STATE_OK;
}

/* Tested first, so that a container's path is not searched twice. */
static ALWAYS_INLINE bool may_be_scalar(state_value v) {
    return value_kind(v) < TAG_LINK || value_kind(v) == KIND_STRING_LITERAL;
}

/* Whether `v` is a scalar that can go at the cursor, in the place of another. */
static ALWAYS_INLINE bool is_scalar_write(const transaction *t, const saved_cursor *at,
                                          state_value v) {
    if (UNLIKELY(t->comparing || t->broken || at->container == NULL ||
                 slot_tag(*at->value) >= TAG_LINK))
        return false;
    return value_is_immediate(v) || (value_is_string(v) && is_storable(value_text(v)));
}

NOINLINE static state_status write_any_scalar(transaction *t, const saved_cursor *at,
                                              state_value v) {
    slot value = slot_of_immediate(v);
    if (value_is_string(v) && string_new(value_text(v), &value) != STATE_OK)
        return transaction_fail(t, STATE_ERR_NOMEM);
    if (!slots_equal(at->value, &value))
        return overwrite(t, at, value);
    slot_release(value);
    return STATE_OK;
}

/* A boolean or an integer over its like is the commonest write, and the bits decide. */
static ALWAYS_INLINE bool is_like(const slot *old, state_value v) {
    return value_kind(v) <= TAG_INT && old->meta == slot_of_immediate(v).meta;
}

static ALWAYS_INLINE state_status write_scalar(transaction *t, const saved_cursor *at,
                                               state_value v) {
    if (!is_like(at->value, v))
        return write_any_scalar(t, at, v);
    return at->value->as.bits != v.opaque[0] ? overwrite(t, at, slot_of_immediate(v)) : STATE_OK;
}

state_status state_draft_set(state_draft d, const char *path, state_value v) {
    transaction *t = transaction_of(d);
    saved_cursor at;
    quick_cursor s = QUICK_CURSOR_TO(&at);
    if (LIKELY(may_be_scalar(v) && quick_start(t, d, &s) && quick_text(&s, path) != NULL &&
               is_scalar_write(t, arrive(d, &s, &at), v)))
        return write_scalar(t, &at, v);
    const address a = address_of_text(path);
    return draft_put(d, &a, PUT_SET, v);
}

NOINLINE state_status draft_set_path(state_draft d, const state_path *path, state_value args,
                                     const state_value *value) {
    const state_value v = value_at(value);
    transaction *t = transaction_of(d);
    saved_cursor at;
    quick_cursor s = QUICK_CURSOR_TO(&at);
    if (LIKELY(may_be_scalar(v) && quick_start(t, d, &s) &&
               quick_compiled(&s, path, args) != NULL && is_scalar_write(t, arrive(d, &s, &at), v)))
        return write_scalar(t, &at, v);
    const address a = address_of_path(path, args);
    return draft_put(d, &a, PUT_SET, v);
}

static ALWAYS_INLINE bool was_last_get(const last_get *last, state_draft d, const state_path *path,
                                       state_value args) {
    return path != NULL && last->path == path->serial && last->draft == d.opaque[1] &&
           last->args.opaque[0] == args.opaque[0] && last->args.opaque[1] == args.opaque[1];
}

state_status state_draft_set_path(state_draft d, const state_path *path, state_value args,
                                  state_value v) {
    transaction *t = transaction_of(d);
    if (t != NULL && was_last_get(&t->last_get, d, path, args) && value_is_immediate(v) &&
        is_scalar_write(t, &t->last_get.at, v))
        return write_scalar(t, &t->last_get.at, v);
    return draft_set_path(d, path, args, &v);
}
