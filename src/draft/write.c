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

state_status place_record(const place *p, op_kind kind, size_t argument) {
    transaction *t = p->t;
    const path_step last = p->container != NULL ? place_step(p) : (path_step){0};
    const op_place at = {&t->root, t->trail.items, p->container_trail,
                         p->container != NULL ? &last : NULL};
    return record_add(&t->record, kind, argument, &at);
}

/*
 * A program often moves an item by getting it, removing it and inserting it. So the containers that
 * were removed are listed by address, and one that comes back is recorded as having moved.
 */
typedef struct {
    marker marker;
    size_t removal; /* in the record */
} departure;

static path_step step_of_address(const slot *container) {
    return step_to_item((size_t)(uintptr_t)container->as.node);
}

static state_status note_departure(transaction *t, const slot *container) {
    const path_step address_of_node = step_of_address(container);
    marker_gap gap;
    departure *d = (departure *)marker_find(&t->departures, &address_of_node, &gap);
    if (d == NULL) {
        if ((d = arena_alloc(&t->scraps, sizeof *d)) == NULL)
            return STATE_ERR_NOMEM;
        marker_add(&t->departures, &gap, &d->marker, &address_of_node, false);
    }
    d->removal = t->record.last;
    return STATE_OK;
}

static void note_return(transaction *t, const slot *container) {
    const path_step address_of_node = step_of_address(container);
    const departure *d =
        (departure *)marker_find(&t->departures, &address_of_node, &(marker_gap){0});
    if (d != NULL && op_at(t->record.words.items + d->removal).kind == OP_REMOVE)
        record_pair(&t->record, d->removal, t->record.last, ++t->moves);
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
    slot *target = place_note(p, OP_SET, 1) == STATE_OK ? place_open(p) : NULL;
    if (target != NULL)
        return ledger_replace(&p->t->ledger, target, value);
    slot_release(value);
    return STATE_ERR_NOMEM;
}

void place_note_shift(const place *p, size_t index, int64_t change) {
    p->t->ledger.entries.items[p->container->as.node->entry].shifted = true;
    if (p->container_handle != NULL)
        marker_shift(&p->container_handle->children, index, change);
}

/* Whether an item can go at the end of the array with no slot of the transaction having moved. */
static bool appends_in_place(const place *p) {
    if (p->t->slots_moved || p->value != NULL || slot_tag(*p->container) != TAG_ARRAY)
        return false;
    const node *last = p->container->as.node;
    while (!node_is_leaf(last))
        last = last->slots[last->count - 1].as.node;

    /* An open leaf would have to be enlarged, and may have clones below it. */
    return last->count < FANOUT && node_is_frozen(last);
}

state_status place_attach(place *p, state_value v) {
    const bool keyed = slot_tag(*p->container) == TAG_OBJECT;
    const bool shifts = p->value != NULL;
    if (keyed)
        TRY(check_storable("key", p->step->key.text));
    slot value;

    /* It does not replace an item that it pushes aside, so their parts are not compared. */
    const bool in_place = appends_in_place(p);
    TRY(prepare(p, v, !shifts && !in_place, &value));
    slot *container = place_note(p, OP_INSERT, 1) == STATE_OK ? place_open_container(p) : NULL;
    if (container == NULL) {
        slot_release(value);
        return STATE_ERR_NOMEM;
    }
    p->t->slots_moved = !in_place;
    if (p->t->departures.top != NULL && slot_is_node(value))
        note_return(p->t, &value);
    if (keyed)
        return object_insert(&p->t->ledger, container, &p->step->key, value);
    TRY(array_insert(&p->t->ledger, container, p->step->index, value));
    if (shifts)
        place_note_shift(p, p->step->index, 1);
    return STATE_OK;
}

state_status place_note_removal(const place *p) {
    TRY(place_note(p, OP_REMOVE, 1));
    if (p->t->recording && p->t->infers_moves && slot_is_node(*p->value))
        TRY(note_departure(p->t, p->value));
    return STATE_OK;
}

state_status place_detach(place *p) {
    if (p->container == NULL)
        return FAIL(STATE_ERR_PATH, "a state always has a root, which can only be replaced");
    TRY(place_note_removal(p));
    slot *container = place_open_container(p);
    if (container == NULL)
        return STATE_ERR_NOMEM;
    if (p->handle != NULL)
        handle_detach(p->handle);
    if (slot_tag(*container) == TAG_OBJECT)
        return object_remove(&p->t->ledger, container, &p->step->key);
    TRY(array_remove(&p->t->ledger, container, p->step->index));
    if (p->step->index < node_length(container->as.node))
        place_note_shift(p, p->step->index, -1);
    return STATE_OK;
}
