/* Array operations that look at every item: sort, reverse and filter. */
#include "value/order.h"
#include "draft/edit.h"
#include "draft/list.h"

/* Finds the array and freezes it, so that its items stay put while a callback reads the draft. */
static state_status find_frozen(list *l, state_draft d, const char *path, const node **out) {
    state_value array;
    TRY(list_find(l, d, path));
    TRY(cursor_get(&l->cursor, &array));
    *out = value_node(array);
    return STATE_OK;
}

/* Gives each handle of an item the index at which the order has it. */
static void reorder_handles(handle *array, const item_order *order) {
    handle before = {0};
    while (array->children.top != NULL) {
        handle *item = (handle *)array->children.top;
        const path_step step = handle_step(item);
        handle_detach(item);
        handle_attach(&before, item, &step);
    }
    for (size_t i = 0; i < order->count && before.children.top != NULL; i++) {
        const path_step from = step_to_item(order_source(order, i));
        const path_step to = step_to_item(i);
        handle *item = handle_find(&before, &from);
        if (item != NULL) {
            handle_detach(item);
            handle_attach(array, item, &to);
        }
    }
}

static state_status note_order(const draft_cursor *cur, const item_order *order) {
    if (!cur->t->recording)
        return STATE_OK;
    TRY(cursor_note(cur, OP_REORDER, order->count));
    uint64_t *sources = cur->t->record.words.items + cur->t->record.words.count - order->count;
    for (size_t i = 0; i < order->count; i++)
        sources[i] = order_source(order, i);
    return STATE_OK;
}

static state_status reorder(draft_cursor *cur, const item_order *order) {
    if (order->kind == ORDER_SAME)
        return STATE_OK;
    TRY(note_order(cur, order));
    slot *array = cursor_open(cur);
    if (array == NULL)
        return STATE_ERR_NOMEM;
    slot reordered;
    TRY(array_reordered(array->as.node, order, &reordered));
    if (slot_is_loose(*array))
        slot_loosen(&reordered);
    if (cur->handle != NULL)
        reorder_handles(cur->handle, order);
    return ledger_replace(&cur->t->ledger, array, reordered);
}

state_status draft_reorder(state_draft d, const address *a, const item_order *order) {
    draft_cursor cur;
    state_status status = write_begin_present(&cur, d, a, AT_LINK);
    if (status == STATE_OK)
        status = reorder(&cur, order);
    return write_end(&cur, "reorder", status);
}

static state_status sort(list *l, state_draft d, const char *path, state_compare_fn fn, void *ctx,
                         item_order *order) {
    const node *array;
    TRY(find_frozen(l, d, path, &array));
    if (fn == NULL)
        return FAIL(STATE_ERR_ARGUMENT, "the comparator is NULL");
    l->cursor.t->comparing = true;
    const state_status status = order_sorted(array, fn, ctx, order);
    l->cursor.t->comparing = false;
    TRY(status);
    TRY(list_find(l, d, path));
    return reorder(&l->cursor, order);
}

state_status state_draft_sort(state_draft d, const char *path, state_compare_fn fn, void *ctx) {
    list l;
    item_order order = {0};
    const state_status status = sort(&l, d, path, fn, ctx, &order);
    order_free(&order);
    return write_end(&l.cursor, "sort", status);
}

state_status state_draft_reverse(state_draft d, const char *path) {
    list l;
    const node *array;
    state_status status = find_frozen(&l, d, path, &array);
    if (status == STATE_OK) {
        const item_order order = order_reversed(l.length);
        status = reorder(&l.cursor, &order);
    }
    return write_end(&l.cursor, "reverse", status);
}

typedef VECTOR(item_range) range_list;

/* Lists the items that `fn` refuses. There is room for a range for every other item. */
static void sift(const node *array, state_keep_fn fn, void *ctx, range_list *refused) {
    uint32_t index = 0;
    bool in_range = false;
    const node *leaf;
    for (uint64_t end = 0; (leaf = next_leaf(array, &end)) != NULL;) {
        for (unsigned i = 0; i < leaf->count; i++, index++) {
            const bool goes = !fn(value_of(&leaf->slots[i]), ctx);
            if (goes && !in_range)
                refused->items[refused->count++].start = index;
            if (goes)
                refused->items[refused->count - 1].end = index + 1;
            in_range = goes;
        }
    }
}

/* The leaves in which all items stay are still shared afterwards. */
static state_status filter(list *l, state_draft d, const char *path, state_keep_fn fn, void *ctx,
                           range_list *refused) {
    const node *array;
    TRY(find_frozen(l, d, path, &array));
    if (fn == NULL)
        return FAIL(STATE_ERR_ARGUMENT, "the filter is NULL");
    if (!VECTOR_RESERVE(refused, l->length / 2 + 1))
        return STATE_ERR_NOMEM;
    ASSUME(refused->items != NULL);
    l->cursor.t->comparing = true;
    sift(array, fn, ctx, refused);
    l->cursor.t->comparing = false;
    TRY(list_find(l, d, path));
    return list_remove_all(l, refused->items, refused->count);
}

state_status state_draft_filter(state_draft d, const char *path, state_keep_fn fn, void *ctx) {
    list l;
    range_list refused = {0};
    const state_status status = filter(&l, d, path, fn, ctx, &refused);
    VECTOR_FREE(&refused);
    return write_end(&l.cursor, "filter", status);
}
