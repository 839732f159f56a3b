/* What commits do to the history. */
#include "base/error.h"
#include "store/steps.h"

enum { FIRST_RING = 8 };

/* The roots go last: their destructors may call the store, and the actions borrow from them. */
static void entry_release(history_entry e) {
    if (e.label != NULL)
        state_free_text(e.label);
    record_free(&e.record);
    if (e.actions.capacity > 0)
        actions_free(&e.actions);
    state_release(e.before);
    state_release(e.after);
}

static void drop_newest(history *h) {
    h->count--;
    h->position = MIN(h->position, h->count);
    h->followed = MIN(h->followed, h->count);
    entry_release(*entry_at(h, h->count));
}

static void drop_oldest(history *h) {
    h->count--;
    h->position--;
    h->followed -= h->followed > 0;
    entry_release(h->ring[h->oldest++ & (h->capacity - 1)]);
}

static void free_ring(history *h) {
    mem_free(h->ring, h->capacity * sizeof *h->ring);
    h->ring = NULL;
    h->capacity = h->oldest = 0;
}

/*
 * A step that is open may yet come to nothing, so it does not push another out. A step can only be
 * redone after those before it, so these go from the far end.
 */
void history_trim(history *h) {
    while (steps_before(h, h->count) - (h->step_is_open && h->count > 0) > h->max_steps) {
        if (h->position > 0)
            drop_oldest(h);
        else
            drop_newest(h);
    }
}

static state_status grow_ring(history *h) {
    const size_t capacity = MAX(2 * h->capacity, FIRST_RING);
    history_entry *ring = mem_alloc(capacity * sizeof *ring);
    if (ring == NULL)
        return STATE_ERR_NOMEM;
    for (size_t i = 0; i < h->count; i++)
        ring[i] = *entry_at(h, i);
    free_ring(h);
    h->ring = ring;
    h->capacity = capacity;
    return STATE_OK;
}

void history_forget(history *h, size_t first, size_t end) {
    for (size_t i = end; i < h->count; i++)
        entry_at(h, i)->step--;
    const size_t size = end - first;
    const size_t position = h->position - (h->position >= end ? size : 0);

    /* They sink past the end of the ring, so that destructors find the history in order. */
    for (size_t i = end; i < h->count; i++) {
        const history_entry later = *entry_at(h, i);
        *entry_at(h, i) = *entry_at(h, i - size);
        *entry_at(h, i - size) = later;
    }
    h->position = position;
    h->count -= size;
    h->followed = MIN(h->followed, h->count);
    for (size_t i = size; i-- > 0;)
        entry_release(*entry_at(h, h->count + i));
}

static state_status follow_entries(history *h, change_tree *changes) {
    for (size_t i = h->followed; i < h->count; i++) {
        history_entry *e = entry_at(h, i);
        changes_start(changes, &e->record, e->before, e->after);
        TRY(anchors_follow_step(&h->anchors, changes, &(const ignore_list){0}, &e->actions));
    }
    for (size_t i = h->count; i > h->position; i--)
        TRY(anchors_rewind(&h->anchors, &entry_at(h, i - 1)->actions));
    return STATE_OK;
}

state_status history_follow_all(history *h) {
    if (h->followed == h->count)
        return STATE_OK;
    change_tree changes = {0};
    const state_status status = follow_entries(h, &changes);
    changes_free(&changes);
    if (status != STATE_OK) {
        anchors_restore(&h->anchors);
        for (size_t i = h->followed; i < h->count; i++)
            actions_free(&entry_at(h, i)->actions);
        return status;
    }
    for (; h->followed < h->count; h->followed++)
        record_free(&entry_at(h, h->followed)->record);
    anchors_keep(&h->anchors);
    return STATE_OK;
}

static state_status copy_if_set(const char *text, char **out) {
    *out = text != NULL ? text_copy(text) : NULL;
    return text != NULL && *out == NULL ? STATE_ERR_NOMEM : STATE_OK;
}

static bool joins_step(const history *h, const char *merge_key) {
    if (!h->step_is_open || h->position == 0)
        return false;
    return h->merge_key == NULL || (merge_key != NULL && strcmp(merge_key, h->merge_key) == 0);
}

/* Whether the commit's record can go after that of the newest entry. */
static bool extends_record(const history *h) {
    return h->next.makes == JOINS_STEP && !h->next.followed && h->followed < h->position;
}

static state_status reserve_entry(history *h, const commit *c) {
    const state_update_options *options = c->options;
    h->next.makes = joins_step(h, options->merge_key) ? JOINS_STEP : MAKES_STEP;
    if (h->position == h->capacity)
        TRY(grow_ring(h));
    if (h->next.makes == MAKES_STEP) {
        const char *label = h->group_label != NULL ? h->group_label : options->label;
        TRY(copy_if_set(label, &h->next.entry.label));
        TRY(copy_if_set(h->group_depth == 0 ? options->merge_key : NULL, &h->next.merge_key));
    }
    if (h->next.followed)
        return STATE_OK;
    TRY(changes_fill_record(c->changes));
    const edit_record *edits = c->changes->record;
    edit_record *kept = &h->next.entry.record;
    TRY(edits != NULL ? record_append(kept, edits) : record_add_unknown(kept));
    if (extends_record(h) &&
        !VECTOR_RESERVE(&entry_at(h, h->position - 1)->record.words, kept->words.count))
        return STATE_ERR_NOMEM;
    return STATE_OK;
}

state_status history_reserve(history *h, const commit *c) {
    if (c->restores && h->travelling)
        return STATE_OK;
    if (h->max_steps == 0 || c->restores || c->options->skip_history) {
        TRY(history_follow_all(h));
        return h->count > 0 ? anchors_follow(&h->anchors, c->changes) : STATE_OK;
    }

    /* What is ignored comes from outside, in effect, and only the actions tell what is left. */
    h->next.followed = h->ignored.count > 0;
    if (h->next.followed) {
        TRY(history_follow_all(h));
        TRY(anchors_follow_step(&h->anchors, c->changes, &h->ignored, &h->next.entry.actions));
        if (h->next.entry.actions.count == 0)
            return STATE_OK;
    }
    return reserve_entry(h, c);
}

static void clear_next(history *h) {
    const history_entry unused = h->next.entry;
    state_free_text(h->next.merge_key);
    clear_bytes((char *)&h->next, sizeof h->next);
    entry_release(unused);
}

void history_cancel(history *h) {
    anchors_restore(&h->anchors);
    clear_next(h);
}

void history_close_step(history *h) {
    state_free_text(h->merge_key);
    h->merge_key = NULL;
    h->step_is_open = false;
}

/* Lets the newest entry stand for this commit too, if it can. */
static bool extend_entry(history *h, const commit *c) {
    history_entry *last = entry_at(h, h->count - 1);
    if (extends_record(h))
        (void)record_append(&last->record, &h->next.entry.record);
    else if (!h->next.followed || !actions_absorb(&last->actions, &h->next.entry.actions))
        return false;
    const state_value passed = last->after;
    last->after = value_retain(c->after);
    last->end = c->version;
    state_release(passed);

    const bool is_idle = h->next.followed ? actions_are_idle(&last->actions)
                                          : state_equal(last->before, last->after);
    if (is_idle && (h->count == 1 || entry_at(h, h->count - 2)->step != last->step)) {
        history_close_step(h);
        drop_newest(h);
    }
    return true;
}

/* It uses up all that was reserved. */
static void add_entry(history *h, const commit *c) {
    history_entry *e = entry_at(h, h->count);
    *e = h->next.entry;
    clear_bytes((char *)&h->next.entry, sizeof *e);
    e->before = value_retain(c->before);
    e->after = value_retain(c->after);
    e->start = c->since;
    e->end = c->version;
    e->step = h->count > 0 ? entry_at(h, h->count - 1)->step + (h->next.makes == MAKES_STEP) : 0;
    h->position = ++h->count;
    if (h->next.followed)
        h->followed = h->count;
    if (h->next.makes == MAKES_STEP) {
        history_close_step(h);
        h->merge_key = h->next.merge_key;
        h->next.merge_key = NULL;
        h->step_is_open = h->group_depth > 0 || h->merge_key != NULL;
    }
    h->next.makes = MAKES_NOTHING;
    h->next.followed = false;
}

void history_arrive(history *h) {
    h->position = h->target;
    h->travelling = false;
    history_close_step(h);
    anchors_keep(&h->anchors);
    history_trim(h);
}

void history_record(history *h, const commit *c) {
    if (c->restores && h->travelling) {
        history_arrive(h);
        return;
    }
    if (h->anchors.journal.count > 0)
        anchors_keep(&h->anchors);
    while (h->next.makes != MAKES_NOTHING && h->count > h->position)
        drop_newest(h);
    if (h->next.makes == MAKES_NOTHING || (h->next.makes == JOINS_STEP && extend_entry(h, c)))
        clear_next(h);
    else
        add_entry(h, c);
    history_trim(h);
}

history *history_new(void) {
    history *h = mem_zeroed(sizeof *h);
    if (h != NULL)
        anchors_init(&h->anchors);
    return h;
}

void history_limit(history *h, size_t max_steps) {
    /* A step that is over the old limit is gone for the user, and must not come back. */
    while (steps_before(h, h->count) > h->max_steps && h->position > 0)
        drop_oldest(h);
    h->max_steps = max_steps;
    if (max_steps == 0)
        history_close_step(h);
    history_trim(h);
    if (h->count == 0)
        free_ring(h);
}

void history_free(history *h) {
    if (h == NULL)
        return;
    history_limit(h, 0);
    anchors_keep(&h->anchors);
    ignore_free(&h->ignored);
    state_free_text(h->group_label);
    mem_free(h, sizeof *h);
}
