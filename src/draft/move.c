/* Moving a value, with its drafts and its identity. A move is a lift and a lay. */
#include "draft/edit.h"
#include "draft/list.h"

static state_status lift(draft_cursor *cur, cargo *out) {
    TRY(cursor_get(cur, &out->value));
    out->handle = cur->handle;
    TRY(cursor_detach(cur));
    out->removal = cur->t->record.last;
    return STATE_OK;
}

state_status draft_lift(state_draft d, const address *a, cargo *out) {
    draft_cursor cur;
    state_status status = write_begin_present(&cur, d, a, AT_LINK);
    if (status == STATE_OK)
        status = lift(&cur, out);
    return write_end(&cur, "move from", status);
}

/* A value that moves onto a member does not change that member: it takes its place. */
static state_status displace(draft_cursor *cur, state_value v) {
    transaction *t = cur->t;
    TRY(cursor_note(cur, OP_REMOVE, 1));
    TRY(cursor_note(cur, OP_INSERT, 1));
    const bool recording = t->recording;
    t->recording = false;
    const state_status status = cursor_overwrite(cur, v);
    t->recording = recording;
    return status;
}

/* The value has just been put at the cursor. Its handle takes over from any that is there. */
static state_status arrive_with(draft_cursor *cur, const cargo *c) {
    transaction *t = cur->t;
    if (cur->is_draft)
        return STATE_OK;
    if (t->recording)
        record_pair(&t->record, c->removal, t->record.last, ++t->moves);
    if (c->handle == NULL)
        return STATE_OK;
    TRY(cursor_beside(cur, cur->step));
    TRY(cursor_make_handle(cur));
    const path_step step = handle_step(cur->handle);
    handle_detach(cur->handle);
    handle_attach(cur->container_handle, c->handle, &step);
    return STATE_OK;
}

state_status draft_lay(state_draft d, const address *a, const cargo *c) {
    draft_cursor cur;
    state_status status = write_begin(&cur, d, a, AT_LINK);
    if (status != STATE_OK)
        return write_end(&cur, "move to", status);
    const bool displaces =
        cur.value != NULL && !cur.is_draft && slot_tag(*cur.container) == TAG_OBJECT;
    status = displaces ? displace(&cur, c->value) : cursor_put(&cur, PUT_ADD, c->value);
    return write_end(&cur, "move to", status == STATE_OK ? arrive_with(&cur, c) : status);
}

/* Compares the trails to the two ends of a move, and leaves that of `from` as it was. */
static NOINLINE state_status check_move(const draft_cursor *from, const address *to, bool *stays) {
    transaction *t = from->t;
    const size_t length = t->trail.count;
    const char *kept = arena_copy(&t->scraps, (span){(const char *)t->trail.items, length});
    draft_cursor cur;
    state_status status = cursor_find(&cur, from->draft, to, AT_LINK);
    if (status == STATE_OK && kept == NULL)
        status = STATE_ERR_NOMEM;
    if (status != STATE_OK)
        return write_end(&cur, "move to", status);

    const size_t shared = cur.value != NULL ? t->trail.count : cur.container_trail;
    const bool inside =
        shared >= length &&
        span_equal((span){kept, length}, (span){(const char *)t->trail.items, length});
    *stays = inside && cur.value != NULL && shared == length;
    if (inside && !*stays)
        return write_end(&cur, "move to",
                         FAIL(STATE_ERR_PATH, "it is inside the value that moves"));
    span_copy((char *)t->trail.items, (span){kept, length});
    t->trail.count = length;
    return STATE_OK;
}

static NOINLINE state_status lift_unless_it_stays(state_draft d, const address *from,
                                                  const address *to, cargo *c, bool *stays) {
    draft_cursor cur;
    TRY(write_end(&cur, "move from", write_begin_present(&cur, d, from, AT_LINK)));
    TRY(check_move(&cur, to, stays));
    return *stays ? STATE_OK : write_end(&cur, "move from", lift(&cur, c));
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
    if (transaction_of(to) != l->cursor.t)
        return transaction_of(to) == NULL
                   ? fail_stale()
                   : FAIL(STATE_ERR_ARGUMENT, "the two drafts are of different transactions");
    TRY(list_check_range(l, index, 1));
    TRY(list_seek(l, index));
    return is_at_or_below(handle_of(to), l->cursor.handle)
               ? FAIL(STATE_ERR_PATH, "the target is inside the item that moves")
               : lift(&l->cursor, out);
}

static state_status lay_item(list *l, state_draft to, size_t index, const cargo *c) {
    TRY(list_find(l, to, ""));
    TRY(list_check_range(l, index, 0));
    TRY(list_seek(l, index));
    TRY(cursor_attach(&l->cursor, c->value));
    return arrive_with(&l->cursor, c);
}

state_status state_draft_move_item(state_draft from, size_t from_index, state_draft to,
                                   size_t to_index) {
    list l;
    cargo c = {0};
    TRY(write_end(&l.cursor, "move an item from", lift_item(&l, from, from_index, to, &c)));
    return write_end(&l.cursor, "move an item to", lay_item(&l, to, to_index, &c));
}
