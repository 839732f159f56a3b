/* Drafts of the places below a draft, and reading through drafts. */
#include "draft/cursor.h"
#include "draft/edit.h"
#include "draft/quick.h"
#include "draft/trail.h"

/* The ledger entry of a node that this transaction cloned, or NULL. */
static ledger_entry *cloning_of(const transaction *t, const node *n) {
    if (n->entry < t->first_entry || n->entry >= t->ledger.entries.count)
        return NULL;
    ledger_entry *d = &t->ledger.entries.items[n->entry];
    return d->kind == DEFERRED_CLONE && (!node_is_frozen(n) || d->frozen_clone == n) ? d : NULL;
}

/* Each get of a written container adds a frozen clone to its chain, so the answer is kept. */
static void trace(const transaction *t, ledger_entry *frozen) {
    node *ancestor = frozen->origin;
    for (const ledger_entry *d; (d = cloning_of(t, ancestor)) != NULL;) {
        frozen->shifted |= d->shifted;
        ancestor = d->traced ? d->ancestor : d->origin;
    }
    frozen->ancestor = ancestor;
    frozen->traced = true;
}

/* The value that `s` grew from by edits within it. *shifted says whether its items moved. */
static slot ancestor_of(const transaction *t, slot s, bool *shifted) {
    *shifted = false;
    if (!slot_is_node(s))
        return s;
    for (ledger_entry *d; (d = cloning_of(t, s.as.node)) != NULL; *shifted |= d->shifted) {
        if (node_is_frozen(s.as.node) && !d->traced)
            trace(t, d);
        s.as.node = d->traced ? d->ancestor : d->origin;
    }
    return slot_of_node(slot_tag(s), s.as.node);
}

/* What the parent's original has there, unless the parent was replaced or its items have moved. */
NOINLINE static slot original_of(const transaction *t, const handle *parent,
                                 const trail_reader *r) {
    bool shifted;
    const slot now = r->value != NULL ? *r->value : slot_missing();
    if (slot_identical(*r->container, parent->original))
        return now;
    if (!slot_identical(ancestor_of(t, *r->container, &shifted), parent->original) || shifted)
        return ancestor_of(t, now, &shifted);
    const slot *original = trail_step_in(r, &parent->original);
    return original != NULL ? *original : slot_missing();
}

/* Where only scalars have been replaced, a container that is still frozen is its own original. */
static bool is_pristine(const transaction *t, slot value) {
    return transaction_is_lined_up(t) && slot_is_node(value) && node_is_frozen(value.as.node);
}

/* NULL if there is no memory. */
static ALWAYS_INLINE handle *child_handle(transaction *t, handle *parent, const trail_reader *r) {
    const bool keyed = slot_tag(*r->container) == TAG_OBJECT;
    path_step step = keyed ? step_to_member(r->key) : step_to_item(r->index);
    marker_gap gap;
    handle *child = marker_find_end(&parent->children, &step, &gap)
                        ? NULL
                        : (handle *)marker_find(&parent->children, &step, &gap);
    if (child != NULL)
        return child;
    if ((child = arena_alloc(&t->scraps, sizeof *child + step.key.text.length)) == NULL)
        return NULL;
    if (keyed) {
        span_copy((char *)(child + 1), step.key.text);
        step.key.text.bytes = (const char *)(child + 1);
    }
    child->parent = parent;
    child->children.top = NULL;
    child->fault = NULL;
    child->trail.layout = 0;
    if (r->value != NULL && is_pristine(t, *r->value))
        child->original = *r->value;
    else
        child->original = original_of(
            t, parent, &(trail_reader){r->container, r->value, r->key, r->index, NULL, 0});
    marker_add(&parent->children, &gap, &child->marker, &step, false);
    return child;
}

state_status cursor_make_handle(draft_cursor *cur) {
    transaction *t = cur->t;
    if (cur->handle != NULL)
        return STATE_OK;
    if (cur->container_handle == NULL) {
        cur->container_handle = &t->root_handle;
        for (trail_reader r = trail_reader_of(&t->root, t->trail.items, cur->container_trail);
             trail_next(&r);)
            if ((cur->container_handle = child_handle(t, cur->container_handle, &r)) == NULL)
                return STATE_ERR_NOMEM;
    }
    trail_reader last = {.container = cur->container,
                         .value = cur->value,
                         .key = cur->step->key,
                         .index = cur->step->index};
    cur->handle = child_handle(t, cur->container_handle, &last);
    return cur->handle != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

/* A member that an object lacks has a draft too, through which it can be set. */
static state_status make_draft(draft_cursor *cur) {
    const bool settable =
        cur->value != NULL || (slot_tag(*cur->container) == TAG_OBJECT && path_done(&cur->rest));
    TRY(settable ? cursor_make_handle(cur) : cursor_absent(cur));
    if (cur->value != NULL)
        handle_keep_trail(cur->t, cur->handle, &cur->t->root_handle.trail, cur->t->trail.items,
                          cur->t->trail.count);
    return STATE_OK;
}

/* A draft through which a write gives the last error. Without memory, the transaction fails. */
COLD static state_draft failed_draft(const draft_cursor *cur, state_status status) {
    transaction *t = cur->t;
    if (t == NULL || handle_of(cur->draft)->fault != NULL)
        return cur->draft;
    const span message = span_of(state_last_error()->message);
    handle *h = status != STATE_ERR_NOMEM ? arena_alloc(&t->scraps, sizeof *h) : NULL;
    handle_fault *fault =
        h != NULL ? arena_alloc(&t->scraps, sizeof *fault + message.length + 1) : NULL;
    if (fault == NULL) {
        transaction_fail(t, STATE_ERR_NOMEM);
        return draft_of(t, &t->root_handle);
    }
    fault->status = status;
    memcpy(fault->message, message.bytes, message.length + 1);
    *h = (handle){.fault = fault};
    return draft_of(t, h);
}

NOINLINE static state_draft draft_at(state_draft d, const address *a) {
    draft_cursor cur;
    state_status status = cursor_find(&cur, d, a, THROUGH_LINK);
    if (status == STATE_OK)
        status = make_draft(&cur);
    return status == STATE_OK ? draft_of(cur.t, cur.handle) : failed_draft(&cur, status);
}

/* Moves the cursor on to what its last step found, and gives the handle there, or NULL. */
static ALWAYS_INLINE handle *step_to(transaction *t, handle *parent, quick_cursor *s,
                                     const slot *found) {
    if (UNLIKELY(found == NULL || slot_tag(*found) == TAG_LINK))
        return NULL;
    const trail_reader step = {
        .container = s->value, .value = found, .key = s->key, .index = s->index};
    handle *child = child_handle(t, parent, &step);
    if (UNLIKELY(child == NULL))
        transaction_fail(t, STATE_ERR_NOMEM);
    s->value = found;
    return child;
}

static ALWAYS_INLINE state_draft draft_at_cursor(const transaction *t, handle *h,
                                                 const packed_trail *start, const quick_cursor *s,
                                                 const saved_cursor *at) {
    handle_keep_trail(t, h, start, at->steps, (size_t)(s->trail->end - at->steps));
    return draft_of(t, h);
}

state_draft state_draft_at(state_draft d, const char *path) {
    transaction *t = transaction_of(d);
    saved_cursor at;
    quick_cursor s = QUICK_CURSOR_TO(&at);
    if (LIKELY(path != NULL && *path != '\0' && quick_start(t, d, &s))) {
        const char *text = path + (*path == '/');
        for (handle *h = handle_of(d); (h = step_to(t, h, &s, quick_segment(&s, &text))) != NULL;
             text++)
            if (*text == '\0')
                return draft_at_cursor(t, h, &handle_of(d)->trail, &s, &at);
    }
    const address a = address_of_text(path);
    return draft_at(d, &a);
}

state_draft state_draft_at_path(state_draft d, const state_path *path, state_value args) {
    const address a = address_of_path(path, args);
    return draft_at(d, &a);
}

NOINLINE static state_draft draft_of_element(state_draft container, tag type, const segment *step) {
    const address here = address_of_text("");
    draft_cursor cur;
    state_status status = cursor_find(&cur, container, &here, THROUGH_LINK);
    if (status == STATE_OK && cur.value == NULL)
        status = cursor_absent(&cur);
    else if (status == STATE_OK && slot_tag(*cur.value) != type)
        status = cursor_mistyped(&cur, type == TAG_ARRAY ? "an array" : "an object");
    if (status == STATE_OK)
        status =
            step != NULL ? cursor_enter(&cur, step) : FAIL(STATE_ERR_ARGUMENT, "the key is NULL");
    if (status == STATE_OK)
        status = make_draft(&cur);
    if (status != STATE_OK)
        return failed_draft(&cur, status);
    const state_draft element = draft_of(cur.t, cur.handle);
    return cur.value != NULL && slot_tag(*cur.value) == TAG_LINK ? draft_at(element, &here)
                                                                 : element;
}

/*
 * Items are mostly taken in order. If this one follows the latest in its leaf, it is found from the
 * trail of that, which becomes *start. Otherwise this is quick_item().
 */
static ALWAYS_INLINE const slot *quick_next_item(const transaction *t, const handle *latest,
                                                 size_t index, quick_cursor *s, saved_cursor *at,
                                                 const packed_trail **start) {
    if (latest == NULL || latest->marker.offset + 1 != index || latest->trail.layout != t->layout)
        return quick_item(s, index);
    const node *leaf = latest->trail.from->as.node;
    uint64_t steps = latest->trail.steps;
    const unsigned above = latest->trail.count - 1U;
    const unsigned next = (unsigned)(steps >> above * FANOUT_BITS) + 1;
    for (unsigned k = 0; k < above; k++, steps >>= FANOUT_BITS)
        leaf = leaf->slots[steps % FANOUT].as.node;
    if (next == leaf->count)
        return quick_item(s, index);

    *start = &latest->trail;
    s->trail->end = at->steps;
    for (unsigned k = 0; k < above; k++)
        trail_add(s->trail, (latest->trail.steps >> k * FANOUT_BITS) % FANOUT);
    trail_add(s->trail, next);
    s->index = index;
    return &leaf->slots[next];
}

state_draft state_draft_index(state_draft array, size_t index) {
    transaction *t = transaction_of(array);
    saved_cursor at;
    quick_cursor s = QUICK_CURSOR_TO(&at);
    if (LIKELY(quick_start(t, array, &s) && slot_tag(*s.value) == TAG_ARRAY)) {
        handle *parent = handle_of(array);
        const packed_trail *start = &parent->trail;
        const slot *item =
            quick_next_item(t, (const handle *)parent->children.top, index, &s, &at, &start);
        handle *h = step_to(t, parent, &s, item);
        if (LIKELY(h != NULL))
            return draft_at_cursor(t, h, start, &s, &at);
    }
    const segment step = {.index = MIN(index, INDEX_MAX), .kind = SEGMENT_NUMBER};
    return draft_of_element(array, TAG_ARRAY, &step);
}

state_draft state_draft_field(state_draft object, const char *key) {
    if (UNLIKELY(key == NULL))
        return draft_of_element(object, TAG_OBJECT, NULL);
    transaction *t = transaction_of(object);
    const hashed_key hashed = key_of_string(key);
    saved_cursor at;
    quick_cursor s = QUICK_CURSOR_TO(&at);
    if (LIKELY(quick_start(t, object, &s) && slot_tag(*s.value) == TAG_OBJECT)) {
        handle *h = step_to(t, handle_of(object), &s, quick_member(&s, &hashed));
        if (LIKELY(h != NULL))
            return draft_at_cursor(t, h, &handle_of(object)->trail, &s, &at);
    }
    const segment step = segment_of_key(hashed.text);
    return draft_of_element(object, TAG_OBJECT, &step);
}

/* A read has no status to return, so running out of memory must fail the transaction. */
static state_status end_read(const draft_cursor *cur, state_status status) {
    if (UNLIKELY(status == STATE_ERR_NOMEM) && cur->t != NULL)
        transaction_fail(cur->t, status);
    return status;
}

/* The value, an array's `length`, or else missing. */
static state_status read_at_cursor(draft_cursor *cur, state_draft d, const address *a,
                                   state_value *out) {
    *out = value_missing();
    TRY(cursor_find(cur, d, a, THROUGH_LINK));
    if (cur->value != NULL)
        return cursor_get(cur, out);
    if (slot_tag(*cur->container) == TAG_ARRAY && cur->step->index == INDEX_LENGTH &&
        path_done(&cur->rest))
        *out = state_int((int64_t)node_length(cur->container->as.node));
    return STATE_OK;
}

state_status draft_get(state_draft d, const address *a, state_value *out) {
    draft_cursor cur;
    TRY(end_read(&cur, read_at_cursor(&cur, d, a, out)));
    return value_is_missing(*out) ? cursor_absent(&cur) : STATE_OK;
}

state_value draft_read(state_draft d, const address *a) {
    draft_cursor cur;
    state_value v;
    end_read(&cur, read_at_cursor(&cur, d, a, &v));
    return v;
}

/* A view that may be open, for use before the next edit. */
static state_value glance(state_draft d, const address *a, last_link last) {
    draft_cursor cur;
    return end_read(&cur, cursor_find(&cur, d, a, last)) == STATE_OK ? value_of(cur.value)
                                                                     : value_missing();
}

size_t state_draft_length(state_draft d, const char *path) {
    const address a = address_of_text(path);
    return state_length(glance(d, &a, THROUGH_LINK));
}

state_type draft_type(state_draft d, const address *a) {
    return state_type_of(glance(d, a, AT_LINK));
}

state_value state_draft_original(state_draft d) {
    if (transaction_of(d) == NULL) {
        (void)fail_stale();
        return value_missing();
    }
    return value_of(&handle_of(d)->original);
}

bool state_draft_unchanged(state_draft d) {
    const address here = address_of_text("");
    draft_cursor cur;
    if (end_read(&cur, cursor_find(&cur, d, &here, AT_LINK)) != STATE_OK)
        return false;
    slot now = cur.value != NULL ? *cur.value : slot_missing();
    if (slot_is_node(now) && node_is_unchanged(now.as.node))
        now.as.node = ledger_origin(&cur.t->ledger, now.as.node);
    return state_same(value_of(&now), state_draft_original(d));
}
