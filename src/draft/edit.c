/* Writes at a path: set, remove, copy and clear. */
#include "draft/edit.h"

#include "draft/write.h"
#include "value/build.h"
#include "value/object.h"

/* Whether a value can be added where the last step found none. An array's `-` becomes an index. */
static bool admit(place *p) {
    if (slot_tag(*p->container) != TAG_ARRAY)
        return slot_tag(*p->container) == TAG_OBJECT;
    const size_t length = node_length(p->container->as.node);
    if (p->step->index != INDEX_END && (p->step->index != length || !route_done(&p->route)))
        return false;
    p->own_step = (segment){.index = length, .kind = SEGMENT_NUMBER};
    p->step = &p->own_step;
    return true;
}

NOINLINE static state_status add(place *p, state_value v) {
    const bool makes_parents = !route_done(&p->route);
    if (!admit(p) || (makes_parents && (p->asked->strict || p->is_draft)))
        return place_absent(p);
    while (!route_done(&p->route)) {
        TRY(place_attach(p, state_object(NULL, 0)));
        TRY(place_beside(p, p->step));
        TRY(place_enter(p, route_next(&p->route)));

        /* An object with the key "-" would lose one append after another. */
        if (p->step->index == INDEX_END)
            return FAIL(STATE_ERR_NOT_FOUND, "there is no array to append to");
    }
    return place_attach(p, v);
}

state_status place_put(place *p, put_mode mode, state_value v) {
    if (p->value == NULL)
        return mode != PUT_REPLACE ? add(p, v) : place_absent(p);
    if (mode == PUT_ADD && !p->is_draft && slot_tag(*p->container) == TAG_ARRAY)
        return place_attach(p, v);
    return place_overwrite(p, v);
}

state_status draft_put(state_draft d, const address *a, put_mode mode, state_value v) {
    static const char *const verbs[] = {"set", "add", "replace"};
    place p;
    state_status status = write_begin(&p, d, a, AT_LINK);
    if (status == STATE_OK)
        status = place_put(&p, mode, v);
    return write_end(&p, verbs[mode], status);
}

state_status draft_remove(state_draft d, const address *a) {
    place p;
    state_status status = write_begin_present(&p, d, a, AT_LINK);
    if (status == STATE_OK)
        status = place_detach(&p);
    return write_end(&p, "remove", status);
}

state_status state_draft_remove(state_draft d, const char *path) {
    const address a = address_of_text(path);
    return draft_remove(d, &a);
}

state_status state_draft_remove_path(state_draft d, const state_path *path, state_value args) {
    const address a = address_of_path(path, args);
    return draft_remove(d, &a);
}

static state_status fetch(place *p, state_draft d, const address *a, state_value *out) {
    TRY(write_begin_present(p, d, a, AT_LINK));
    return place_get(p, out);
}

state_status draft_copy(state_draft d, const address *from, const address *to) {
    place p;
    state_value v = value_missing();
    TRY(write_end(&p, "copy from", fetch(&p, d, from, &v)));
    state_status status = write_begin(&p, d, to, AT_LINK);
    if (status == STATE_OK)
        status = place_put(&p, PUT_ADD, v);
    return write_end(&p, "copy to", status);
}

state_status state_draft_copy(state_draft d, const char *from, const char *to) {
    const address source = address_of_text(from);
    const address target = address_of_text(to);
    return draft_copy(d, &source, &target);
}

static state_status clear(place *p, state_draft d, const address *a) {
    TRY(write_begin_present(p, d, a, THROUGH_LINK));
    if (!slot_is_node(*p->value))
        return place_mistyped(p, "an object or an array");
    p->is_draft = true; /* the container stays, and so does its draft */
    return place_overwrite(p, slot_tag(*p->value) == TAG_ARRAY ? state_array(NULL, 0)
                                                               : state_object(NULL, 0));
}

state_status state_draft_clear(state_draft d, const char *path) {
    const address a = address_of_text(path);
    place p;
    return write_end(&p, "clear", clear(&p, d, &a));
}

state_status draft_check(state_draft d) {
    const address here = address_of_text("");
    place p;
    return write_end(&p, "write to", write_begin(&p, d, &here, AT_LINK));
}

bool draft_is_doomed(state_draft d) {
    const transaction *t = transaction_of(d);
    return t == NULL || t->status != STATE_OK;
}

state_status draft_doom(state_draft d, bool was_doomed) {
    transaction *t = transaction_of(d);
    if (t == NULL)
        return state_last_error()->status;
    if (!was_doomed)
        t->status = STATE_OK;
    return transaction_doom(t, state_last_error()->status);
}

typedef struct {
    VECTOR(hashed_key) keys;
    VECTOR(slot) values;
} member_list;

/* There is room. */
static void list_member(member_list *members, hashed_key key, slot value) {
    members->keys.items[members->keys.count++] = key;
    members->values.items[members->values.count++] = slot_retain(value);
}

static state_status order_member(place *p, const hashed_key *key, const hashed_key *next,
                                 member_list *members) {
    state_value frozen;
    TRY(place_get(p, &frozen));
    const node *object = value_node(frozen);
    slot *target = place_open(p);
    if (target == NULL || !VECTOR_RESERVE(&members->keys, node_length(object)) ||
        !VECTOR_RESERVE(&members->values, node_length(object)))
        return STATE_ERR_NOMEM;
    const node *leaf;
    for (uint64_t position = 0; (leaf = next_leaf(object, &position)) != NULL;) {
        for (unsigned i = 0; i < leaf->count; i++) {
            const hashed_key own = shape_key(leaf->shape, i);
            if (key_equal(&own, next))
                list_member(members, *key, *object_find(object, key, NULL));
            if (!key_equal(&own, key))
                list_member(members, own, leaf->slots[i]);
        }
    }
    slot ordered;
    TRY(object_build(NULL, members->keys.items, members->values.items, members->keys.count,
                     &ordered));
    return ledger_replace(&p->t->ledger, target, ordered);
}

state_status draft_order_member(state_draft d, const address *a, const hashed_key *key,
                                const hashed_key *next) {
    place p;
    member_list members = {0};
    state_status status = write_begin_present(&p, d, a, AT_LINK);
    if (status == STATE_OK)
        status = order_member(&p, key, next, &members);
    VECTOR_FREE(&members.keys);
    VECTOR_FREE(&members.values);
    return write_end(&p, "order the members of", status);
}
