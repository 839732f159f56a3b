/* Writes at a path: set, remove, copy and clear. */
#include "draft/edit.h"

#include "draft/write.h"
#include "value/build.h"
#include "value/object.h"

/* Whether a value can be added where the last step found none. An array's `-` becomes an index. */
static bool admit(draft_cursor *cur) {
    if (slot_tag(*cur->container) != TAG_ARRAY)
        return slot_tag(*cur->container) == TAG_OBJECT;
    const size_t length = node_length(cur->container->as.node);
    if (cur->step->index != INDEX_END && (cur->step->index != length || !path_done(&cur->rest)))
        return false;
    cur->own_step = (segment){.index = length, .kind = SEGMENT_NUMBER};
    cur->step = &cur->own_step;
    return true;
}

NOINLINE static state_status add(draft_cursor *cur, state_value v) {
    const bool makes_parents = !path_done(&cur->rest);
    if (!admit(cur) || (makes_parents && (cur->asked->strict || cur->is_draft)))
        return cursor_absent(cur);
    while (!path_done(&cur->rest)) {
        TRY(cursor_attach(cur, state_object(NULL, 0)));
        TRY(cursor_beside(cur, cur->step));
        TRY(cursor_enter(cur, path_next(&cur->rest)));

        /* An object with the key "-" would lose one append after another. */
        if (cur->step->index == INDEX_END)
            return FAIL(STATE_ERR_NOT_FOUND, "there is no array to append to");
    }
    return cursor_attach(cur, v);
}

state_status cursor_put(draft_cursor *cur, put_mode mode, state_value v) {
    if (cur->value == NULL)
        return mode != PUT_REPLACE ? add(cur, v) : cursor_absent(cur);
    if (mode == PUT_ADD && !cur->is_draft && slot_tag(*cur->container) == TAG_ARRAY)
        return cursor_attach(cur, v);
    return cursor_overwrite(cur, v);
}

state_status draft_put(state_draft d, const address *a, put_mode mode, state_value v) {
    static const char *const verbs[] = {"set", "add", "replace"};
    draft_cursor cur;
    state_status status = write_begin(&cur, d, a, AT_LINK);
    if (status == STATE_OK)
        status = cursor_put(&cur, mode, v);
    return write_end(&cur, verbs[mode], status);
}

state_status draft_remove(state_draft d, const address *a) {
    draft_cursor cur;
    state_status status = write_begin_present(&cur, d, a, AT_LINK);
    if (status == STATE_OK)
        status = cursor_detach(&cur);
    return write_end(&cur, "remove", status);
}

state_status state_draft_remove(state_draft d, const char *path) {
    const address a = address_of_text(path);
    return draft_remove(d, &a);
}

state_status state_draft_remove_path(state_draft d, const state_path *path, state_value args) {
    const address a = address_of_path(path, args);
    return draft_remove(d, &a);
}

static state_status fetch(draft_cursor *cur, state_draft d, const address *a, state_value *out) {
    TRY(write_begin_present(cur, d, a, AT_LINK));
    return cursor_get(cur, out);
}

state_status draft_copy(state_draft d, const address *from, const address *to) {
    draft_cursor cur;
    state_value v = value_missing();
    TRY(write_end(&cur, "copy from", fetch(&cur, d, from, &v)));
    state_status status = write_begin(&cur, d, to, AT_LINK);
    if (status == STATE_OK)
        status = cursor_put(&cur, PUT_ADD, v);
    return write_end(&cur, "copy to", status);
}

state_status state_draft_copy(state_draft d, const char *from, const char *to) {
    const address source = address_of_text(from);
    const address target = address_of_text(to);
    return draft_copy(d, &source, &target);
}

static state_status clear(draft_cursor *cur, state_draft d, const address *a) {
    TRY(write_begin_present(cur, d, a, THROUGH_LINK));
    if (!slot_is_node(*cur->value))
        return cursor_mistyped(cur, "an object or an array");
    cur->is_draft = true; /* the container stays, and so does its draft */
    return cursor_overwrite(cur, slot_tag(*cur->value) == TAG_ARRAY ? state_array(NULL, 0)
                                                                    : state_object(NULL, 0));
}

state_status state_draft_clear(state_draft d, const char *path) {
    const address a = address_of_text(path);
    draft_cursor cur;
    return write_end(&cur, "clear", clear(&cur, d, &a));
}

state_status draft_check(state_draft d) {
    const address here = address_of_text("");
    draft_cursor cur;
    return write_end(&cur, "write to", write_begin(&cur, d, &here, AT_LINK));
}

bool draft_has_failed(state_draft d) {
    const transaction *t = transaction_of(d);
    return t == NULL || t->status != STATE_OK;
}

state_status draft_fail(state_draft d, bool had_failed) {
    transaction *t = transaction_of(d);
    if (t == NULL)
        return state_last_error()->status;
    if (!had_failed)
        t->status = STATE_OK;
    return transaction_fail(t, state_last_error()->status);
}

static state_status order_members(draft_cursor *cur, hashed_key *keys) {
    state_value frozen;
    TRY(cursor_get(cur, &frozen));
    const node *object = value_node(frozen);
    const size_t count = node_length(object);
    slot *target = cursor_open(cur);
    VECTOR(slot) values = {0};
    if (target == NULL || !VECTOR_RESERVE(&values, count))
        return STATE_ERR_NOMEM;
    for (size_t i = 0; i < count; i++)
        values.items[i] = slot_retain(*object_find(object, &keys[i], NULL));
    slot ordered;
    const state_status status = object_build(NULL, keys, values.items, count, &ordered);
    VECTOR_FREE(&values);
    return status == STATE_OK ? ledger_replace(&cur->t->ledger, target, ordered) : status;
}

state_status draft_order_members(state_draft d, const address *a, hashed_key *keys) {
    draft_cursor cur;
    state_status status = write_begin_present(&cur, d, a, AT_LINK);
    if (status == STATE_OK)
        status = order_members(&cur, keys);
    return write_end(&cur, "order the members of", status);
}

static state_status order_member(draft_cursor *cur, const hashed_key *key, const hashed_key *next) {
    state_value object;
    TRY(cursor_get(cur, &object));
    VECTOR(hashed_key) keys = {0};
    if (!VECTOR_RESERVE(&keys, node_length(value_node(object))))
        return STATE_ERR_NOMEM;
    ASSUME(keys.items != NULL);
    const node *leaf;
    for (uint64_t position = 0; (leaf = next_leaf(value_node(object), &position)) != NULL;) {
        for (unsigned i = 0; i < leaf->count; i++) {
            const hashed_key own = shape_key(leaf->shape, i);
            if (key_equal(&own, next))
                keys.items[keys.count++] = *key;
            if (!key_equal(&own, key))
                keys.items[keys.count++] = own;
        }
    }
    const state_status status = order_members(cur, keys.items);
    VECTOR_FREE(&keys);
    return status;
}

state_status draft_order_member(state_draft d, const address *a, const hashed_key *key,
                                const hashed_key *next) {
    draft_cursor cur;
    state_status status = write_begin_present(&cur, d, a, AT_LINK);
    if (status == STATE_OK)
        status = order_member(&cur, key, next);
    return write_end(&cur, "order the members of", status);
}
