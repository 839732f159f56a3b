/* What a listener's options make of a change: function results, formatters, depth and lists. */
#include "patch/diff.h"
#include "store/store.h"
#include "value/equal.h"

static state_status apply_formatter(dispatch *d, state_format_fn fn, void *ctx, state_value *v) {
    const unsigned errors = error_count();
    state_value result = value_missing();
    state_status status = fn(*v, ctx, &result);
    *v = value_missing();
    if (status != STATE_OK)
        status = callback_failed(status, errors, "a formatter");
    else if (!value_is_missing(result))
        status = outbox_keep_copy(d->outbox, result, v);
    state_release(result);
    return status;
}

static state_status format(dispatch *d, const listener *l, state_value *v) {
    for (size_t i = 0; i < l->formatters.count && !value_is_missing(*v) && !l->sub.ended; i++)
        TRY(apply_formatter(d, l->formatters.items[i], l->sub.ctx, v));
    return STATE_OK;
}

/* A value that could not be formatted was not reported, so it counts as missing afterwards. */
static state_status format_change(dispatch *d, listener *l, state_change *change, bool *wanted) {
    if (format(d, l, &change->before) == STATE_ERR_NOMEM)
        return STATE_ERR_NOMEM;
    const state_status status = format(d, l, &change->after);
    if (status == STATE_ERR_NOMEM)
        return status;
    if (status != STATE_OK && !l->sub.ended) {
        (void)error_prefix("cannot format %s",
                           quote((span){change->path, change->path_length}).bytes);
        subscription_report(d->store, &l->sub);
    }
    *wanted = status == STATE_OK && !state_equal(change->before, change->after);
    return STATE_OK;
}

static bool have_same_key(state_value a, state_value b, const hashed_key *key) {
    const state_value first = value_member(a, key), second = value_member(b, key);
    return values_identical(first, second) || state_equal(first, second);
}

/* Whether no item changed its key, and none was inserted with the key of one that was removed. */
static bool respects_key(const edit_script *script, const hashed_key *key) {
    enum { PAIRS_TRIED = 256 };
    size_t tried = 0;
    for (size_t i = 0; i < script->count; i++) {
        const edit *e = &script->items[i];
        if (e->kind == EDIT_UPDATE && !have_same_key(e->before, e->after, key))
            return false;
        for (size_t k = 0; e->kind == EDIT_REMOVE && k < script->count; k++) {
            const edit *other = &script->items[k];
            if (++tried > PAIRS_TRIED ||
                (other->kind == EDIT_INSERT && have_same_key(e->before, other->after, key)))
                return false;
        }
    }
    return true;
}

static state_status list_written_items(const state_change *list_change, edit_script *out) {
    writes items;
    writes_start(&items, value_node(list_change->before), value_node(list_change->after));
    for (written_child c; writes_next(&items, &c);)
        if (!VECTOR_PUSH(out, (edit){EDIT_UPDATE, c.step.index, c.step.index, value_of(c.before),
                                     value_of(c.after)}))
            return STATE_ERR_NOMEM;
    return STATE_OK;
}

/* What was done to a list, if the marks or the record tell and the key agrees, or a comparison. */
static state_status find_edits(const dispatch *d, const listener *l, const event *of_list,
                               edit_script *out) {
    const state_change *change = &of_list->change;
    const hashed_key *key = l->key != NULL ? &l->hashed : NULL;
    const bool lined_up =
        of_list->lined_up && l->formatters.count == 0 && value_kind(change->after) == TAG_ARRAY;
    const change_node *array = NULL;
    if (!lined_up && d->changes != NULL)
        TRY(changes_of_array(d->changes, change->before, change->after, &array));
    if (lined_up || array != NULL) {
        TRY(lined_up ? list_written_items(change, out) : change_list_edits(array, out));
        if (key == NULL || respects_key(out, key))
            return STATE_OK;
        out->count = 0;
    }
    return align(change->before, change->after, key, out);
}

static state_status push_edits(dispatch *d, const listener *l, const event *of_list) {
    enum { EDITS_KEPT = 16 };
    static const state_change_kind kinds[] = {[EDIT_INSERT] = STATE_ADDED,
                                              [EDIT_REMOVE] = STATE_REMOVED,
                                              [EDIT_MOVE] = STATE_MOVED,
                                              [EDIT_UPDATE] = STATE_CHANGED};
    edit_script *script = &d->store->script;
    script->count = 0;
    state_status status = find_edits(d, l, of_list, script);
    for (size_t i = 0; status == STATE_OK && i < script->count; i++) {
        const edit *item = &script->items[i];
        if (item->kind == EDIT_UPDATE && (l->flags & STATE_WATCH_SHALLOW) != 0 &&
            shallow_equal(item->before, item->after))
            continue;
        event *e = dispatch_push(d, of_list);
        if (e == NULL) {
            status = STATE_ERR_NOMEM;
            break;
        }
        e->change.kind = kinds[item->kind];
        e->change.before = item->before;
        e->change.after = item->after;
        e->change.index = item->index;
        e->change.from = item->from;
    }
    if (script->capacity > EDITS_KEPT)
        VECTOR_FREE(script);
    return status;
}

static NOINLINE state_status add_patch(dispatch *d, state_change *change) {
    state_value patch;
    if (change_kind(change->before, change->after) != STATE_CHANGED)
        return STATE_OK;
    TRY(diff_as_recorded(change->before, change->after, d->changes, &patch));
    change->patch = value_borrow(patch);
    return outbox_keep(d->outbox, patch);
}

/* Sets *wanted if the listener is to be called for `e` itself, as it is then. */
static NOINLINE state_status apply_options(dispatch *d, listener *l, event *e, bool *wanted) {
    state_change *change = &e->change;
    bool taken = false;
    if (event_meets_function(e))
        TRY(l->divert(d, e, &taken));
    if (taken || d->purpose == DISPATCH_FIND_FUNCTIONS)
        return STATE_OK;
    bool differs = true;
    if (l->formatters.count > 0)
        TRY(format_change(d, l, change, &differs));
    if (differs && (l->flags & STATE_WATCH_LIST) != 0)
        return push_edits(d, l, e);
    *wanted = differs && ((l->flags & STATE_WATCH_SHALLOW) == 0 ||
                          !shallow_equal(change->before, change->after));
    return *wanted && (l->flags & STATE_WATCH_PATCH) != 0 ? add_patch(d, change) : STATE_OK;
}

/* Replaces `e` with what its listener is to be called for, in the dispatch. */
static state_status refine_event(dispatch *d, event *e) {
    listener *l = listener_of(e->binding);
    bool wanted = !e->binding->sub.ended;
    state_status status = STATE_OK;
    e->change.label = d->label;
    e->change.origin = d->origin;
    if (wanted && (event_has_options(e) || d->purpose == DISPATCH_FIND_FUNCTIONS)) {
        wanted = false;
        subscription_enter(&l->sub);
        status = apply_options(d, l, e, &wanted);
        subscription_leave(&l->sub);
    }
    if (wanted && status == STATE_OK) {
        e->change.kind = change_kind(e->change.before, e->change.after);
        queue_push(&d->events, &e->order);
    } else {
        event_drop(e);
    }
    return status;
}

static state_status copy_text(arena *memory, const char **text) {
    if (*text == NULL)
        return STATE_OK;
    *text = arena_copy(memory, span_of(*text));
    return *text != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

state_status dispatch_refine(dispatch *d) {
    if (d->events.first != NULL || d->outbox->commits == 0) {
        TRY(copy_text(&d->outbox->memory, &d->label));
        TRY(copy_text(&d->outbox->memory, &d->origin));
    }
    if (d->events.shuffled)
        queue_sort(&d->events);
    queue raw = {.first = d->events.first};
    d->events.first = NULL;
    state_status status = STATE_OK;
    d->store->occupied++;
    for (event *e; status == STATE_OK && (e = event_pop(&raw)) != NULL;)
        status = refine_event(d, e);
    d->store->occupied--;
    events_drop(&raw);
    return status;
}
