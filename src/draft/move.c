/* Moving a value, with its drafts and its identity. A move is a lift and a lay. */
#include "draft/edit.h"
#include "draft/list.h"

static state_status lift(place *p, cargo *out) {
    TRY(place_get(p, &out->value));
    out->handle = p->handle;
    TRY(place_detach(p));
    out->removal = p->t->record.last;
    return STATE_OK;
}

state_status draft_lift(state_draft d, const address *a, cargo *out) {
    place p;
    state_status status = write_begin_present(&p, d, a, AT_LINK);
    if (status == STATE_OK)
        status = lift(&p, out);
    return write_end(&p, "move from", status);
}

/* A value that moves onto a member does not change that member: it takes its place. */
static state_status displace(place *p, state_value v) {
    transaction *t = p->t;
    TRY(place_note(p, OP_REMOVE, 1));
    TRY(place_note(p, OP_INSERT, 1));
    const bool recording = t->recording;
    t->recording = false;
    const state_status status = place_overwrite(p, v);
    t->recording = recording;
    return status;
}

/* The value has just been put at the place. Its handle takes over from any that is there. */
static state_status arrive_with(place *p, const cargo *c) {
    transaction *t = p->t;
    if (p->is_draft)
        return STATE_OK;
    if (t->recording)
        record_pair(&t->record, c->removal, t->record.last, ++t->moves);
    if (c->handle == NULL)
        return STATE_OK;
    TRY(place_beside(p, p->step));
    TRY(place_make_handle(p));
    const path_step step = handle_step(p->handle);
    handle_detach(p->handle);
    handle_attach(p->container_handle, c->handle, &step);
    return STATE_OK;
}

state_status draft_lay(state_draft d, const address *a, const cargo *c) {
    place p;
    state_status status = write_begin(&p, d, a, AT_LINK);
    if (status != STATE_OK)
        return write_end(&p, "move to", status);
    const bool displaces = p.value != NULL && !p.is_draft && slot_tag(*p.container) == TAG_OBJECT;
    status = displaces ? displace(&p, c->value) : place_put(&p, PUT_ADD, c->value);
    return write_end(&p, "move to", status == STATE_OK ? arrive_with(&p, c) : status);
}

/* Compares the trails to the two ends of a move, and leaves that of `from` as it was. */
static NOINLINE state_status check_move(const place *from, const address *to, bool *stays) {
    transaction *t = from->t;
    const size_t length = t->trail.count;
    const char *kept = arena_copy(&t->scraps, (span){(const char *)t->trail.items, length});
    place p;
    state_status status = place_find(&p, from->draft, to, AT_LINK);
    if (status == STATE_OK && kept == NULL)
        status = STATE_ERR_NOMEM;
    if (status != STATE_OK)
        return write_end(&p, "move to", status);

    const size_t shared = p.value != NULL ? t->trail.count : p.container_trail;
    const bool inside =
        shared >= length &&
        span_equal((span){kept, length}, (span){(const char *)t->trail.items, length});
    *stays = inside && p.value != NULL && shared == length;
    if (inside && !*stays)
        return write_end(&p, "move to", FAIL(STATE_ERR_PATH, "it is inside the value that moves"));
    span_copy((char *)t->trail.items, (span){kept, length});
    t->trail.count = length;
    return STATE_OK;
}

static NOINLINE state_status lift_unless_it_stays(state_draft d, const address *from,
                                                  const address *to, cargo *c, bool *stays) {
    place p;
    TRY(write_end(&p, "move from", write_begin_present(&p, d, from, AT_LINK)));
    TRY(check_move(&p, to, stays));
    return *stays ? STATE_OK : write_end(&p, "move from", lift(&p, c));
}

state_status draft_move(state_draft d, const address *from, const address *to) {
    bool stays = false;
    cargo c = {0};
    TRY(lift_unless_it_stays(d, from, to, &c, &stays));
    return stays ? STATE_OK : draft_lay(d, to, &c);
}

state_status state_draft_move(state_draft d, const char *from, const char *to) {
    const address source = address_of_text(from);
    const address target = address_of_text(to);
    return draft_move(d, &source, &target);
}

static bool is_at_or_below(const handle *h, const handle *above) {
    while (h != NULL && h != above)
        h = h->parent;
    return h != NULL;
}

static state_status lift_item(list *l, state_draft from, size_t index, state_draft to, cargo *out) {
    TRY(list_find(l, from, ""));
    if (transaction_of(to) != l->place.t)
        return transaction_of(to) == NULL
                   ? fail_stale()
                   : FAIL(STATE_ERR_ARGUMENT, "the two drafts are of different transactions");
    TRY(list_check_range(l, index, 1));
    TRY(list_seek(l, index));
    return is_at_or_below(handle_of(to), l->place.handle)
               ? FAIL(STATE_ERR_PATH, "the target is inside the item that moves")
               : lift(&l->place, out);
}

static state_status lay_item(list *l, state_draft to, size_t index, const cargo *c) {
    TRY(list_find(l, to, ""));
    TRY(list_check_range(l, index, 0));
    TRY(list_seek(l, index));
    TRY(place_attach(&l->place, c->value));
    return arrive_with(&l->place, c);
}

state_status state_draft_move_item(state_draft from, size_t from_index, state_draft to,
                                   size_t to_index) {
    list l;
    cargo c = {0};
    TRY(write_end(&l.place, "move an item from", lift_item(&l, from, from_index, to, &c)));
    return write_end(&l.place, "move an item to", lay_item(&l, to, to_index, &c));
}
