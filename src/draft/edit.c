/* Writes at a path: set, remove, copy, move and clear. */
#include "draft/edit.h"

#include "draft/write.h"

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

static state_status put(place *p, put_mode mode, state_value v) {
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
        status = put(&p, mode, v);
    return write_end(&p, verbs[mode], status);
}

static state_status find_present(place *p, state_draft d, const address *a, last_link last) {
    TRY(write_begin(p, d, a, last));
    return p->value != NULL ? STATE_OK : place_absent(p);
}

state_status draft_remove(state_draft d, const address *a) {
    place p;
    state_status status = find_present(&p, d, a, AT_LINK);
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
    TRY(find_present(p, d, a, AT_LINK));
    return place_get(p, out);
}

state_status draft_copy(state_draft d, const address *from, const address *to) {
    place p;
    state_value v = value_missing();
    TRY(write_end(&p, "copy from", fetch(&p, d, from, &v)));
    state_status status = write_begin(&p, d, to, AT_LINK);
    if (status == STATE_OK)
        status = put(&p, PUT_ADD, v);
    return write_end(&p, "copy to", status);
}

state_status state_draft_copy(state_draft d, const char *from, const char *to) {
    const address source = address_of_text(from);
    const address target = address_of_text(to);
    return draft_copy(d, &source, &target);
}

/* Goes to `to`, and compares its trail with that of the place that `p` is at. */
static state_status check_move(place *p, const address *to, bool *stays) {
    transaction *t = p->t;
    const span from = {(const char *)t->trail.items, t->trail.count};
    const char *copy = arena_copy(&t->scraps, from);
    if (copy == NULL)
        return STATE_ERR_NOMEM;
    TRY(place_find(p, p->draft, to, AT_LINK));

    const size_t shared = p->value != NULL ? t->trail.count : p->container_trail;
    const bool inside =
        shared >= from.length &&
        span_equal((span){copy, from.length}, (span){(const char *)t->trail.items, from.length});
    *stays = inside && p->value != NULL && shared == from.length;
    return inside && !*stays ? FAIL(STATE_ERR_PATH, "it is inside the value that moves") : STATE_OK;
}

/* Puts the value down, and its handle, if it has one, in the place of any that is there. */
static state_status put_moved(place *p, const address *to, state_value v, handle *moved) {
    TRY(place_find(p, p->draft, to, AT_LINK));
    TRY(put(p, PUT_ADD, v));
    if (moved == NULL || p->is_draft)
        return STATE_OK;
    TRY(place_beside(p, p->step));
    TRY(place_make_handle(p));
    const handle_name name = {handle_position(p->handle), p->handle->key};
    handle_detach(p->handle);
    handle_attach(p->container_handle, moved, name);
    return STATE_OK;
}

state_status draft_move(state_draft d, const address *from, const address *to) {
    place p;
    state_value v = value_missing();
    bool stays = false;
    TRY(write_end(&p, "move from", fetch(&p, d, from, &v)));
    TRY(write_end(&p, "move to", check_move(&p, to, &stays)));
    if (stays)
        return STATE_OK;

    TRY(write_end(&p, "move from", find_present(&p, d, from, AT_LINK)));
    handle *moved = p.handle;
    TRY(write_end(&p, "move from", place_detach(&p)));
    return write_end(&p, "move to", put_moved(&p, to, v, moved));
}

state_status state_draft_move(state_draft d, const char *from, const char *to) {
    const address source = address_of_text(from);
    const address target = address_of_text(to);
    return draft_move(d, &source, &target);
}

static state_status clear(place *p, state_draft d, const address *a) {
    TRY(find_present(p, d, a, THROUGH_LINK));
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
