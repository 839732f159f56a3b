#include "draft/write.h"

#include "value/array.h"
#include "value/equal.h"
#include "value/object.h"

COLD state_status write_failed(const place *p, const char *verb, state_status status) {
    if (p->t == NULL)
        return status;
    place_blame(p, verb);
    return transaction_doom(p->t, status);
}

/* A slot for `v`, with a reference, that is fit to stand at the place. */
static ALWAYS_INLINE state_status prepare(const place *p, state_value v, bool replaces, slot *out) {
    if (value_is_immediate(v)) {
        slot_store(out, slot_of_immediate(v));
        return STATE_OK;
    }
    TRY(slot_freeze(&p->t->ledger.shapes, v, STATE_MAX_DEPTH - p->depth, out));
    if (replaces && (v.opaque[1] & VALUE_DRAFTED) == 0)
        slot_loosen(out);
    return STATE_OK;
}

state_status place_overwrite(place *p, state_value v) {
    slot value;
    TRY(prepare(p, v, true, &value));
    if (!p->t->refreezer.verbatim && slots_equal(p->value, &value)) {
        slot_release(value);
        return STATE_OK;
    }

    /* A draft of a container means that container. One of a scalar can only mean the place. */
    if (p->handle != NULL && slot_is_node(*p->value)) {
        if (p->is_draft || p->container == NULL) {
            handle_detach_children(p->handle);
        } else {
            handle_detach(p->handle);
            p->handle = NULL;
        }
    }
    slot *target = place_open(p);
    if (target != NULL)
        return ledger_replace(&p->t->ledger, target, value);
    slot_release(value);
    return STATE_ERR_NOMEM;
}

/* The items from `index` on have moved by `change`. */
static void note_shift(const place *p, size_t index, int change) {
    p->t->ledger.entries.items[p->container->as.node->entry].shifted = true;
    if (p->container_handle != NULL)
        handle_shift(p->container_handle, index, change);
}

state_status place_attach(place *p, state_value v) {
    const bool keyed = slot_tag(*p->container) == TAG_OBJECT;
    const bool shifts = p->value != NULL;
    if (keyed)
        TRY(check_storable("key", p->step->key.text));
    slot value;

    /* It does not replace an item that it pushes aside, so their parts are not compared. */
    TRY(prepare(p, v, !shifts, &value));
    slot *container = place_open_container(p);
    if (container == NULL) {
        slot_release(value);
        return STATE_ERR_NOMEM;
    }
    if (keyed)
        return object_insert(&p->t->ledger, container, &p->step->key, value);
    TRY(array_insert(&p->t->ledger, container, p->step->index, value));
    if (shifts)
        note_shift(p, p->step->index, 1);
    return STATE_OK;
}

state_status place_detach(place *p) {
    if (p->container == NULL)
        return FAIL(STATE_ERR_PATH, "a state always has a root, which can only be replaced");
    slot *container = place_open_container(p);
    if (container == NULL)
        return STATE_ERR_NOMEM;
    if (p->handle != NULL)
        handle_detach(p->handle);
    if (slot_tag(*container) == TAG_OBJECT)
        return object_remove(&p->t->ledger, container, &p->step->key);
    TRY(array_remove(&p->t->ledger, container, p->step->index));
    if (p->step->index < node_length(container->as.node))
        note_shift(p, p->step->index, -1);
    return STATE_OK;
}
