/*
 * The exact difference of two arrays.
 *
 * The transaction's edits tell which old item each new one stands for, or else compare_arrays()
 * guesses. An item that either passes over may still print differently: the guess goes by equality,
 * and after the edits the refreeze pass has put equal old values back. Every pair is therefore
 * compared again, except in the chunks that the arrays share.
 */
#include "durable/exact_diff.h"

#include "base/error.h"
#include "patch/align.h"
#include "value/array.h"
#include "value/delta.h"
#include "value/node_map.h"

/* A move takes about as much text as this many indices of a `reorder`. */
enum { MOVE_COST = 8 };

typedef struct {
    exact_differ *differ;
    const slot *before, *after;
    differences differences;
    shared_runs runs;
    size_t next_run;
    edit_script script;
    VECTOR(uint32_t) places, order; /* for a `reorder` */
} item_diff;

static state_status compare_item(item_diff *d, size_t before, size_t after) {
    return exact_compare_later(d->differ, array_find(d->before->as.node, before, NULL),
                               array_find(d->after->as.node, after, NULL), (span){NULL, after});
}

/* Compares the new items from `after` up to `end` with the old ones from `before` on. */
static state_status compare_passed_items(item_diff *d, size_t before, size_t after, size_t end) {
    while (after < end) {
        const shared_run *run = d->next_run < d->runs.count ? &d->runs.items[d->next_run] : NULL;
        size_t step = 1;
        if (run != NULL && run->after + run->length <= after) {
            d->next_run++;
            continue;
        }
        if (run != NULL && run->after <= after && run->before + after == before + run->after)
            step = run->after + run->length - after;
        else
            TRY(compare_item(d, before, after));
        before += step;
        after += step;
    }
    return STATE_OK;
}

static bool takes_old_item(difference_kind kind) {
    return kind != ITEM_INSERTED && kind != ITEM_ARRIVED;
}

static bool gives_new_item(difference_kind kind) {
    return kind != ITEM_REMOVED && kind != ITEM_LEFT;
}

static state_status compare_paired_items(item_diff *d) {
    TRY(find_shared_runs(d->before->as.node, d->after->as.node, &d->runs));
    size_t before = 0;
    size_t after = 0;
    for (size_t i = 0; i < d->differences.count; i++) {
        const difference *at = &d->differences.items[i];
        TRY(compare_passed_items(d, before, after, at->after));
        if (at->kind == ITEM_REPLACED)
            TRY(compare_item(d, at->before, at->after));
        else if (at->kind == ITEM_ARRIVED)
            TRY(compare_item(d, d->differences.items[at->other].before, at->after));
        before = (size_t)at->before + takes_old_item(at->kind);
        after = (size_t)at->after + gives_new_item(at->kind);
    }
    return compare_passed_items(d, before, after, node_length(d->after->as.node));
}

/* An insertion, or a removal if `item` is missing. */
static state_status write_item(patch_writer *w, size_t index, state_value item) {
    const size_t length = w->path.count;
    TRY(patch_enter_index(w, index));
    TRY(value_is_missing(item) ? patch_remove(w) : patch_add(w, item, NULL));
    patch_leave(w, length);
    return STATE_OK;
}

static state_status write_item_edits(item_diff *d) {
    TRY(align_differences(value_of(d->before), value_of(d->after), &d->differences, &d->script));
    for (size_t i = 0; i < d->script.count; i++) {
        const edit *e = &d->script.items[i];
        if (e->kind == EDIT_MOVE)
            TRY(patch_move_item(&d->differ->out, e->from, e->index));
        else if (e->kind != EDIT_UPDATE)
            TRY(write_item(&d->differ->out, e->index, e->after));
    }
    return STATE_OK;
}

/* Writes the removals, and notes for each old item the index that it has after them. */
static state_status write_removals(item_diff *d) {
    const size_t length = node_length(d->before->as.node);
    if (!VECTOR_RESERVE(&d->places, length))
        return STATE_ERR_NOMEM;
    uint32_t removed = 0;
    for (size_t i = 0; i <= d->differences.count; i++) {
        const difference *at = i < d->differences.count ? &d->differences.items[i] : NULL;
        for (; d->places.count < (at != NULL ? at->before : length); d->places.count++)
            d->places.items[d->places.count] = (uint32_t)d->places.count - removed;
        if (at != NULL && at->kind == ITEM_REMOVED)
            TRY(write_item(&d->differ->out, at->before - removed++, value_missing()));
    }
    return STATE_OK;
}

/* Writes the removals, then one `reorder` of the rest, and then the insertions. */
static state_status write_reordering(item_diff *d) {
    TRY(write_removals(d));
    if (!VECTOR_RESERVE(&d->order, d->places.count))
        return STATE_ERR_NOMEM;
    size_t before = 0;
    for (size_t i = 0; i < d->differences.count; i++) {
        const difference *at = &d->differences.items[i];
        while (before < (size_t)at->before + (at->kind == ITEM_REPLACED))
            d->order.items[d->order.count++] = d->places.items[before++];
        if (at->kind == ITEM_ARRIVED)
            d->order.items[d->order.count++] =
                d->places.items[d->differences.items[at->other].before];
        before = (size_t)at->before + takes_old_item(at->kind);
    }
    while (before < d->places.count)
        d->order.items[d->order.count++] = d->places.items[before++];
    TRY(patch_reorder(&d->differ->out, d->order.items, d->order.count));

    for (size_t i = 0; i < d->differences.count; i++) {
        const size_t index = d->differences.items[i].after;
        if (d->differences.items[i].kind == ITEM_INSERTED)
            TRY(write_item(&d->differ->out, index, state_at(value_of(d->after), index)));
    }
    return STATE_OK;
}

static state_status write_item_differences(item_diff *d, const change_node *edited) {
    TRY(edited != NULL
            ? change_list_differences(edited, &d->differences)
            : compare_arrays(value_of(d->before), value_of(d->after), NULL, &d->differences));
    size_t moved = 0;
    size_t removed = 0;
    for (size_t i = 0; i < d->differences.count; i++) {
        moved += d->differences.items[i].kind == ITEM_ARRIVED;
        removed += d->differences.items[i].kind == ITEM_REMOVED;
    }
    const size_t length = node_length(d->before->as.node);
    if (removed > 1 && removed == length)
        return patch_replace(&d->differ->out, value_of(d->after));
    TRY(moved > 1 && moved > length / MOVE_COST ? write_reordering(d) : write_item_edits(d));
    return compare_paired_items(d);
}

/* Whether two items are small objects with the same keys, and mostly the very same values. */
static bool is_light_edit(const exact_pair *pair) {
    if (slot_tag(*pair->before) != TAG_OBJECT || slot_tag(*pair->after) != TAG_OBJECT)
        return false;
    const node *old = pair->before->as.node;
    const node *young = pair->after->as.node;
    if (!node_is_leaf(old) || !node_is_leaf(young) || !shapes_equal(old->shape, young->shape))
        return false;
    unsigned changed = 0;
    for (unsigned i = 0; i < old->count; i++)
        changed += !slot_identical(old->slots[i], young->slots[i]);
    return 3 * changed <= old->count;
}

static state_status has_none_moved(const exact_pair *pairs, size_t count, bool *none) {
    node_map old_items = {0};
    TRY(node_map_reset(&old_items, count));
    for (size_t i = 0; i < count; i++)
        node_map_put(&old_items, pairs[i].before->as.node, i);
    *none = true;
    for (size_t i = 0; i < count && *none; i++)
        *none = node_map_get(&old_items, pairs[i].after->as.node) == NULL;
    node_map_free(&old_items);
    return STATE_OK;
}

/*
 * Arrays of one length need no search if a single item differs, or if records were edited where
 * they stand. This lists their items index by index then, and otherwise none.
 */
static state_status pair_in_place(exact_differ *d, const node *before, const node *after,
                                  bool *done) {
    const size_t first = d->pairs.count;
    bool all_light = true;
    *done = true;
    for (delta items = delta_of(before, after); *done && delta_next(&items);) {
        const size_t count = d->pairs.count;
        TRY(exact_compare_later(d, items.before, items.after, (span){NULL, items.index}));
        all_light = all_light && d->pairs.count > count && is_light_edit(&d->pairs.items[count]);
        *done = all_light || count == first;
    }
    if (*done && d->pairs.count > first + 1)
        TRY(has_none_moved(d->pairs.items + first, d->pairs.count - first, done));
    if (!*done)
        d->pairs.count = first;
    return STATE_OK;
}

state_status exact_diff_items(exact_differ *differ, const slot *before, const slot *after) {
    const change_node *edited = NULL;
    if (differ->edits != NULL)
        TRY(changes_of_array(differ->edits, value_of(before), value_of(after), &edited));

    if (edited != NULL && !edited->shifted) {
        for (delta items = delta_of(before->as.node, after->as.node); delta_next(&items);)
            TRY(exact_compare_later(differ, items.before, items.after, (span){NULL, items.index}));
        return STATE_OK;
    }
    if (edited == NULL && node_length(before->as.node) == node_length(after->as.node)) {
        bool in_place;
        TRY(pair_in_place(differ, before->as.node, after->as.node, &in_place));
        if (in_place)
            return STATE_OK;
    }
    item_diff d = {.differ = differ, .before = before, .after = after};
    const state_status status = write_item_differences(&d, edited);
    VECTOR_FREE(&d.differences);
    VECTOR_FREE(&d.runs);
    VECTOR_FREE(&d.script);
    VECTOR_FREE(&d.places);
    VECTOR_FREE(&d.order);
    return status;
}
