/* Undo, redo and the other calls on a store's history. */
#include "store/steps.h"
#include "store/store.h"

#include <inttypes.h>
#include <state/history.h>

/* A store that has no history reads as one with an empty history. */
static const history *history_of(const state_store *s) {
    static const history none;
    return s->history != NULL ? s->history : &none;
}

/* The oldest step is kept beyond the limit while the newest is open, but it is not shown. */
static size_t hidden_steps(const history *h) {
    const size_t steps = steps_before(h, h->count);
    return steps > h->max_steps ? steps - h->max_steps : 0;
}

static size_t undo_count(const history *h) {
    return steps_before(h, h->position) - MIN(hidden_steps(h), steps_before(h, h->position));
}

static size_t step_count(const history *h) {
    return steps_before(h, h->count) - hidden_steps(h);
}

/* The index of the first entry whose step and whose last version are at least these. */
static size_t first_entry_from(const history *h, uint64_t step, uint64_t version) {
    size_t low = 0;
    for (size_t high = h->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (entry_at(h, middle)->step < step || entry_at(h, middle)->end < version)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The index of the first entry of a step, or the end of the last step. */
static size_t start_of_step(const history *h, size_t index) {
    const size_t steps = index + hidden_steps(h);
    return steps == 0 ? 0 : first_entry_from(h, entry_at(h, 0)->step + steps, 0);
}

static state_status check_step(const history *h, size_t index) {
    if (index < step_count(h))
        return STATE_OK;
    return FAIL(STATE_ERR_NOT_FOUND, "there is no step %zu: the history has %zu", index,
                step_count(h));
}

/* Moving */

typedef struct {
    state_store *store;
    enum { TO_PREVIOUS, TO_NEXT, TO_VERSION } goal;
    uint64_t version;
    state_update_options options;
    char *label; /* a copy, as a listener may drop the step */
} journey;

static state_status find_version(const history *h, uint64_t version, size_t *target) {
    const size_t first = start_of_step(h, 0);
    const size_t found = first_entry_from(h, 0, version);
    if (first < h->count && version == entry_at(h, first)->start)
        *target = first;
    else if (found >= first && found < h->count && entry_at(h, found)->end == version &&
             (found + 1 == h->count || entry_at(h, found + 1)->step != entry_at(h, found)->step))
        *target = found + 1;
    else
        return FAIL(STATE_ERR_NOT_FOUND, "no step in the history ended at version %" PRIu64,
                    version);
    return STATE_OK;
}

static state_status find_target(const history *h, const journey *j, size_t *target) {
    if (j->goal == TO_VERSION)
        return find_version(h, j->version, target);
    if (j->goal == TO_NEXT && h->position == h->count)
        return FAIL(STATE_ERR_NOT_FOUND, "there is nothing to redo");
    if (j->goal == TO_PREVIOUS && undo_count(h) == 0)
        return FAIL(STATE_ERR_NOT_FOUND, "there is nothing to undo%s",
                    h->max_steps == 0 ? ": the store keeps no history" : "");
    *target = start_of_step(h, j->goal == TO_NEXT ? undo_count(h) + 1 : undo_count(h) - 1);
    return STATE_OK;
}

/* Where nothing has come between, the old root goes back as it is. */
static state_status restore_root(const history *h, size_t target, transaction *t) {
    const bool back = target < h->position;
    state_value root = value_of(&t->base);
    for (size_t at = h->position; at != target;) {
        const history_entry *e = entry_at(h, back ? --at : at++);

        /* A step that came to nothing may have left an equal root with other nodes. */
        if (!state_same(root, back ? e->after : e->before))
            TRY(record_add_unknown(&t->record));
        TRY(back ? record_append_inverse(&t->record, &e->record)
                 : record_append(&t->record, &e->record));
        root = back ? e->before : e->after;
    }
    transaction_restore(t, root);
    return STATE_OK;
}

static state_status perform_entries(history *h, size_t target, state_draft root) {
    const bool back = target < h->position;
    for (size_t at = h->position; at != target;) {
        history_entry *e = entry_at(h, back ? --at : at++);
        TRY(actions_perform(&h->anchors, &h->ignored, &e->actions, back ? END_BEFORE : END_AFTER,
                            root));
    }
    return STATE_OK;
}

/* The label of the step that lies between the position and `target`, if there is just one. */
static state_status label_journey(journey *j, const history *h, size_t target) {
    const history_entry *first = entry_at(h, MIN(h->position, target));
    const history_entry *last = entry_at(h, MAX(h->position, target) - 1);
    j->options.origin = target < h->position ? "undo" : "redo";
    if (first->step != last->step || first->label == NULL)
        return STATE_OK;
    j->options.label = j->label = text_copy(first->label);
    return j->label != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

/* The transaction. A durable store has caught up by now, so the target is chosen here. */
static state_status make_journey(state_draft root, void *ctx) {
    journey *j = ctx;
    history *h = j->store->history;
    size_t target;
    TRY(find_target(history_of(j->store), j, &target));
    if (target == h->position)
        return STATE_OK;
    TRY(label_journey(j, h, target));
    j->store->transaction->infers_moves = false; /* equal items may share a node */
    const bool is_plain = MIN(target, h->position) >= h->followed;
    state_status status =
        is_plain ? restore_root(h, target, j->store->transaction) : history_follow_all(h);
    if (status == STATE_OK && !is_plain)
        status = perform_entries(h, target, root);
    if (status != STATE_OK) {
        anchors_restore(&h->anchors);
        return error_prefix("cannot %s", j->options.origin);
    }
    h->travelling = true;
    h->target = target;
    return STATE_OK;
}

/* It holds back delivery until the history has moved, also if nothing was published. */
static state_status try_journey(journey j) {
    state_store *s = j.store;
    TRY(store_check_writable(s));
    delivery_enter(s);
    const state_status status = store_revise(s, make_journey, &j, &j.options);
    history *h = s->history;
    if (h != NULL && h->travelling && status == STATE_OK) {
        history_arrive(h);
    } else if (h != NULL && h->travelling) {
        h->travelling = false;
        history_cancel(h);
    }
    state_free_text(j.label);
    return delivery_leave(s, status);
}

static state_status travel(journey j) {
    state_status status;
    store_lock(j.store);
    do
        status = try_journey(j);
    while (status == LOST_RACE);
    store_unlock(j.store);
    return status;
}

state_status state_undo(state_store *s) {
    REQUIRE(s);
    return travel((journey){.store = s, .goal = TO_PREVIOUS});
}

state_status state_redo(state_store *s) {
    REQUIRE(s);
    return travel((journey){.store = s, .goal = TO_NEXT});
}

state_status state_history_jump(state_store *s, uint64_t version) {
    REQUIRE(s);
    return travel((journey){.store = s, .goal = TO_VERSION, .version = version});
}

/* The other calls */

static state_status ensure_history(state_store *s) {
    if (s->history == NULL)
        s->history = history_new();
    return s->history != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

static state_status keep_steps(state_store *s, size_t max_steps) {
    TRY(store_check_writable(s));
    TRY(ensure_history(s));

    /* Dropping steps runs destructors, whose commits the remaining steps must follow. */
    s->keeps_steps = true;
    history_limit(s->history, max_steps);
    s->keeps_steps = s->history->max_steps > 0;
    return STATE_OK;
}

static state_status ignore_pattern(state_store *s, const char *pattern) {
    TRY(store_check_writable(s));
    TRY(ensure_history(s));
    return ignore_add(&s->history->ignored, pattern);
}

/* Destructors that run in the middle of this cannot write, as in the middle of a commit. */
static state_status drop_step(state_store *s, size_t index) {
    TRY(store_check_writable(s));
    TRY(check_step(history_of(s), index));
    history *h = s->history;
    s->occupied++;
    const state_status status = history_follow_all(h);
    if (status == STATE_OK) {
        history_close_step(h);
        history_trim(h);
        history_forget(h, start_of_step(h, index), start_of_step(h, index + 1));
    }
    s->occupied--;
    return status;
}

static state_status begin_group(state_store *s, const char *label) {
    TRY(ensure_history(s));
    history *h = s->history;
    if (h->group_depth == 0) {
        if (label != NULL && (h->group_label = text_copy(label)) == NULL)
            return STATE_ERR_NOMEM;
        history_close_step(h);
    }
    h->group_depth++;
    return STATE_OK;
}

static state_status undo_newest(state_draft root, void *ctx) {
    history *h = ctx;
    return perform_entries(h, start_of_step(h, step_count(h) - 1), root);
}

/*
 * A step of one entry is dropped as soon as it comes to nothing. With commits from outside between
 * its entries, only a trial undo can tell. If that cannot be made, the step stays.
 */
static void drop_if_idle(state_store *s) {
    history *h = s->history;
    const size_t first = start_of_step(h, step_count(h) - 1);
    if (h->count - first < 2)
        return;
    saved_error error;
    error_save(&error);
    state_value undone = value_missing();
    if (history_follow_all(h) == STATE_OK &&
        state_produce(s->root, undo_newest, h, &undone) == STATE_OK &&
        state_equal(undone, s->root)) {
        anchors_keep(&h->anchors);
        history_forget(h, first, h->count);
    } else {
        anchors_restore(&h->anchors);
    }
    state_release(undone);
    (void)error_restore(&error);
}

static state_status end_group(state_store *s) {
    history *h = s->history;
    if (h == NULL || h->group_depth == 0)
        return FAIL(STATE_ERR_ARGUMENT, "state_history_group_end: no group is open");
    if (--h->group_depth > 0)
        return STATE_OK;
    state_free_text(h->group_label);
    h->group_label = NULL;
    const bool has_step = h->step_is_open && h->count > 0;
    history_close_step(h);
    if (has_step && s->occupied == 0) {
        s->occupied++;
        drop_if_idle(s);
        history_trim(h);
        s->occupied--;
    }
    return STATE_OK;
}

static state_status describe_step(const history *h, size_t index, state_value *out) {
    TRY(check_step(h, index));
    const history_entry *first = entry_at(h, start_of_step(h, index));
    const history_entry *last = entry_at(h, start_of_step(h, index + 1) - 1);
    state_member members[4] = {{"version", state_int((int64_t)last->end)}};
    size_t count = 1;
    if (first->label != NULL)
        members[count++] = (state_member){"label", state_string(first->label)};
    members[count++] = (state_member){"before", first->before};
    members[count++] = (state_member){"after", last->after};
    return state_freeze(state_object(members, count), out);
}

/* Releases the writer lock, and passes on the result of what was done under it. */
static state_status unlocked(state_store *s, state_status status) {
    store_unlock(s);
    return status;
}

state_status state_history_keep(state_store *s, size_t max_steps) {
    REQUIRE(s);
    store_lock(s);
    return unlocked(s, keep_steps(s, max_steps));
}

state_status state_history_ignore(state_store *s, const char *pattern) {
    REQUIRE(s);
    REQUIRE(pattern);
    store_lock(s);
    return unlocked(s, ignore_pattern(s, pattern));
}

state_status state_history_drop(state_store *s, size_t index) {
    REQUIRE(s);
    store_lock(s);
    return unlocked(s, drop_step(s, index));
}

state_status state_history_group_begin(state_store *s, const char *label) {
    REQUIRE(s);
    store_lock(s);
    return unlocked(s, begin_group(s, label));
}

state_status state_history_group_end(state_store *s) {
    REQUIRE(s);
    store_lock(s);
    return unlocked(s, end_group(s));
}

void state_history_count(state_store *s, size_t *undo, size_t *redo) {
    size_t done = 0;
    size_t all = 0;
    if (s != NULL) {
        store_lock(s);
        done = undo_count(history_of(s));
        all = step_count(history_of(s));
        store_unlock(s);
    }
    if (undo != NULL)
        *undo = done;
    if (redo != NULL)
        *redo = all - done;
}

state_status state_history_step(state_store *s, size_t index, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    REQUIRE(s);
    store_lock(s);
    return unlocked(s, describe_step(history_of(s), index, out));
}
