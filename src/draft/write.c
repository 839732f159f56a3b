#include "draft/write.h"

#include "value/array.h"
#include "value/equal.h"
#include "value/object.h"

COLD state_status write_failed(const draft_cursor *cur, const char *verb, state_status status) {
    if (cur->t == NULL)
        return status;
    cursor_blame(cur, verb);
    return transaction_fail(cur->t, status);
}

state_status cursor_record(const draft_cursor *cur, op_kind kind, size_t argument) {
    transaction *t = cur->t;
    TRY(transaction_record_writes(t));
    const path_step last = cur->container != NULL ? cursor_step(cur) : (path_step){0};
    const op_place at = {&t->root, t->trail.items, cur->container_trail,
                         cur->container != NULL ? &last : NULL};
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

/* A slot for `v`, with a reference, that is fit to stand at the cursor. */
static ALWAYS_INLINE state_status prepare(const draft_cursor *cur, state_value v, bool replaces,
                                          slot *out) {
    if (value_is_immediate(v)) {
        slot_store(out, slot_of_immediate(v));
        return STATE_OK;
    }
    TRY(slot_freeze(&cur->t->ledger.shapes, v, STATE_MAX_DEPTH - cur->depth, out));
    if (replaces && (v.opaque[1] & VALUE_DRAFTED) == 0)
        slot_loosen(out);
    return STATE_OK;
}

state_status cursor_overwrite(draft_cursor *cur, state_value v) {
    slot value;
    TRY(prepare(cur, v, true, &value));
    if (!cur->t->refreezer.verbatim && slots_equal(cur->value, &value)) {
        slot_release(value);
        return STATE_OK;
    }

    /* A draft of a container means that container. One of a scalar can only mean the place. */
    if (cur->handle != NULL && slot_is_node(*cur->value)) {
        if (cur->is_draft || cur->container == NULL) {
            handle_detach_children(cur->handle);
        } else {
            handle_detach(cur->handle);
            cur->handle = NULL;
        }
    }
    slot *target = cursor_note(cur, OP_SET, 1) == STATE_OK ? cursor_open(cur) : NULL;
    if (target != NULL)
        return ledger_replace(&cur->t->ledger, target, value);
    slot_release(value);
    return STATE_ERR_NOMEM;
}

void cursor_note_shift(const draft_cursor *cur, size_t index, int64_t change) {
    cur->t->ledger.entries.items[cur->container->as.node->entry].shifted = true;
    if (cur->container_handle != NULL)
        marker_shift(&cur->container_handle->children, index, change);
}

state_status cursor_attach(draft_cursor *cur, state_value v) {
    const bool keyed = slot_tag(*cur->container) == TAG_OBJECT;
    const bool shifts = cur->value != NULL;
    if (keyed)
        TRY(check_storable("key", cur->step->key.text));
    const bool had_moved = cur->t->slots_moved;
    slot value;

    /* It does not replace an item that it pushes aside, so their parts are not compared. */
    TRY(prepare(cur, v, !shifts, &value));
    slot *container =
        cursor_note(cur, OP_INSERT, 1) == STATE_OK ? cursor_open_container(cur) : NULL;
    if (container == NULL) {
        slot_release(value);
        return STATE_ERR_NOMEM;
    }
    if (cur->t->departures.top != NULL && slot_is_node(value))
        note_return(cur->t, &value);
    if (keyed) {
        cur->t->refreezer.keys_may_return |= cur->t->refreezer.keys_gone;
        return object_insert(&cur->t->ledger, container, &cur->step->key, value);
    }
    if (!shifts) {
        cur->t->slots_moved = had_moved;
        return array_append(&cur->t->ledger, container, value, &cur->t->slots_moved);
    }
    TRY(array_insert(&cur->t->ledger, container, cur->step->index, value));
    cursor_note_shift(cur, cur->step->index, 1);
    return STATE_OK;
}

state_status cursor_note_removal(const draft_cursor *cur) {
    TRY(cursor_note(cur, OP_REMOVE, 1));
    if (cur->t->recording && cur->t->infers_moves && slot_is_node(*cur->value))
        TRY(note_departure(cur->t, cur->value));
    return STATE_OK;
}

state_status cursor_detach(draft_cursor *cur) {
    if (cur->container == NULL)
        return FAIL(STATE_ERR_PATH, "a state always has a root, which can only be replaced");
    TRY(cursor_note_removal(cur));
    slot *container = cursor_open_container(cur);
    if (container == NULL)
        return STATE_ERR_NOMEM;
    if (cur->handle != NULL)
        handle_detach(cur->handle);
    if (slot_tag(*container) == TAG_OBJECT) {
        cur->t->refreezer.keys_gone = true;
        return object_remove(&cur->t->ledger, container, &cur->step->key);
    }
    TRY(array_remove(&cur->t->ledger, container, cur->step->index));
    if (cur->step->index < node_length(container->as.node))
        cursor_note_shift(cur, cur->step->index, -1);
    return STATE_OK;
}
