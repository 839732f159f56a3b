/* Array operations that add, remove or overwrite items. */
#include "draft/list.h"

state_status list_find(list *l, state_draft d, const char *path) {
    draft_cursor *cur = &l->cursor;
    address_set_text(&l->address, path);
    l->entered = false;
    l->length = 0;
    TRY(write_begin(cur, d, &l->address, THROUGH_LINK));
    if (cur->value == NULL)
        return cursor_absent(cur);
    if (slot_tag(*cur->value) != TAG_ARRAY)
        return cursor_mistyped(cur, "an array");
    l->length = node_length(cur->value->as.node);
    return STATE_OK;
}

state_status list_seek(list *l, size_t index) {
    l->item.index = index;
    l->item.kind = SEGMENT_NUMBER;
    if (l->entered)
        return cursor_beside(&l->cursor, &l->item);
    l->entered = true;
    return cursor_enter(&l->cursor, &l->item);
}

state_status list_check_range(const list *l, size_t index, size_t count) {
    if (LIKELY(index <= l->length && count <= l->length - index))
        return STATE_OK;
    if (index > l->length)
        return FAIL(STATE_ERR_NOT_FOUND, "it has %zu items, so index %zu is past its end",
                    l->length, index);
    return FAIL(STATE_ERR_NOT_FOUND, "it has %zu items, not %zu from index %zu on", l->length,
                count, index);
}

static state_status insert_at(list *l, size_t index, state_value v) {
    TRY(list_seek(l, index));
    return cursor_attach(&l->cursor, v);
}

static state_status overwrite_at(list *l, size_t index, state_value v) {
    TRY(list_seek(l, index));
    return cursor_overwrite(&l->cursor, v);
}

state_status state_draft_push(state_draft d, const char *path, state_value v) {
    list l;
    state_status status = list_find(&l, d, path);
    if (status == STATE_OK)
        status = insert_at(&l, l.length, v);
    return write_end(&l.cursor, "push to", status);
}

static state_status insert(list *l, state_draft d, const char *path, size_t index, state_value v) {
    TRY(list_find(l, d, path));
    TRY(list_check_range(l, index, 0));
    return insert_at(l, index, v);
}

state_status state_draft_insert(state_draft d, const char *path, size_t index, state_value v) {
    list l;
    return write_end(&l.cursor, "insert into", insert(&l, d, path, index, v));
}

state_status state_draft_unshift(state_draft d, const char *path, state_value v) {
    return state_draft_insert(d, path, 0, v);
}

static state_status take_end(list *l, state_draft d, const char *path, bool last,
                             state_value *out) {
    state_value item = value_missing();
    if (out != NULL)
        *out = item;
    TRY(list_find(l, d, path));
    if (l->length == 0)
        return FAIL(STATE_ERR_NOT_FOUND, "it is empty");
    TRY(list_seek(l, last ? l->length - 1 : 0));
    if (out != NULL)
        TRY(cursor_get(&l->cursor, &item));
    TRY(cursor_detach(&l->cursor));
    if (out != NULL) {
        TRY(state_freeze(item, out));
        out->opaque[1] |= item.opaque[1] & VALUE_DRAFTED;
    }
    return STATE_OK;
}

state_status state_draft_pop(state_draft d, const char *path, state_value *out) {
    list l;
    return write_end(&l.cursor, "pop from", take_end(&l, d, path, true, out));
}

state_status state_draft_shift(state_draft d, const char *path, state_value *out) {
    list l;
    return write_end(&l.cursor, "shift from", take_end(&l, d, path, false, out));
}

/* An item that keeps its very node if the array came out of a draft. */
static state_value item_of(state_value array, size_t index) {
    state_value item = state_at(array, index);
    if (value_is_node(item))
        item.opaque[1] |= array.opaque[1] & VALUE_DRAFTED;
    return item;
}

/* Does for items that are about to go what the record and their handles need. */
static state_status part_with(list *l, item_range range) {
    draft_cursor *cur = &l->cursor;
    for (size_t index = range.end; index-- > range.start;) {
        TRY(list_seek(l, index));
        TRY(cursor_note_removal(cur));
        if (cur->handle != NULL)
            handle_detach(cur->handle);
    }
    if (cur->container_handle != NULL)
        marker_shift(&cur->container_handle->children, range.end,
                     -(int64_t)(range.end - range.start));
    return STATE_OK;
}

state_status list_remove_all(list *l, const item_range *ranges, size_t count) {
    draft_cursor *cur = &l->cursor;
    if (count == 0)
        return STATE_OK;
    TRY(list_seek(l, 0));
    if (cur->t->recording ||
        (cur->container_handle != NULL && cur->container_handle->children.top != NULL))
        for (size_t i = count; i-- > 0;)
            TRY(part_with(l, ranges[i]));
    slot *array = cursor_open_container(cur);
    if (array == NULL)
        return STATE_ERR_NOMEM;
    TRY(array_remove_all(&cur->t->ledger, array, ranges, count));
    if (ranges[0].start < node_length(array->as.node))
        cursor_note_shift(cur, 0, 0);
    return STATE_OK;
}

/* Inserts the items of a frozen array from its item `first` on, and shares its leaves. */
static state_status insert_leaves(list *l, size_t index, slot items, size_t first) {
    draft_cursor *cur = &l->cursor;
    const size_t count = node_length(items.as.node) - first;
    TRY(list_seek(l, index));
    const bool shifts = cur->value != NULL;
    TRY(cursor_note(cur, OP_INSERT, count));
    slot *array = cursor_open_container(cur);
    if (array == NULL)
        return STATE_ERR_NOMEM;
    TRY(array_insert_all(&cur->t->ledger, array, index, items, first));
    if (shifts)
        cursor_note_shift(cur, index, (int64_t)count);
    return STATE_OK;
}

/*
 * How many of the items that are to go in at `index` need a look each, before the rest can go in by
 * leaves. SIZE_MAX stands for all. The place is at the array.
 */
static size_t count_singles(const list *l, size_t index, state_value items) {
    const draft_cursor *cur = &l->cursor;
    if (!value_is_node(items) || node_is_leaf(value_node(items)) ||
        value_node(items)->height > STATE_MAX_DEPTH - cur->depth)
        return SIZE_MAX;

    /* Any of them may be one that was removed, which the record must have as a move. */
    if (cur->t->departures.top != NULL)
        return SIZE_MAX;

    /* One that is appended where the old version had an item is reconciled with that. */
    const slot *old = index == l->length ? cursor_old_value(cur) : NULL;
    const size_t old_length =
        old != NULL && slot_tag(*old) == TAG_ARRAY ? node_length(old->as.node) : 0;
    return old_length > index ? old_length - index : 0;
}

/* Overwrites as far as the counts agree, so that equal items are not written at all. */
static state_status splice_list(list *l, size_t index, size_t remove, state_value items) {
    TRY(list_check_range(l, index, remove));
    if (!value_is_missing(items) && state_type_of(items) != STATE_TYPE_ARRAY)
        return FAIL(STATE_ERR_TYPE, "the new items are %s, not an array", value_noun(items));
    const size_t count = state_length(items);
    const size_t singles = count > remove ? count_singles(l, index + remove, items) : 0;
    size_t i = 0;
    for (; i < count && i < remove; i++)
        TRY(overwrite_at(l, index + i, item_of(items, i)));
    for (; i < count && i - remove < singles; i++)
        TRY(insert_at(l, index + i, item_of(items, i)));
    if (i < count)
        return insert_leaves(l, index + i, slot_of(items), i);
    const item_range gone = {(uint32_t)(index + count), (uint32_t)(index + remove)};
    return list_remove_all(l, &gone, remove > count);
}

state_status state_draft_splice(state_draft d, const char *path, size_t index, size_t remove,
                                state_value items) {
    list l;
    state_status status = list_find(&l, d, path);
    if (status == STATE_OK)
        status = splice_list(&l, index, remove, items);
    return write_end(&l.cursor, "splice", status);
}

static state_status fill(list *l, size_t index, size_t count, state_value v) {
    TRY(list_check_range(l, index, count));
    state_value frozen;
    state_status status = state_freeze(v, &frozen);
    frozen.opaque[1] |= v.opaque[1] & VALUE_DRAFTED;
    for (size_t i = 0; i < count && status == STATE_OK; i++)
        status = overwrite_at(l, index + i, frozen);
    state_release(frozen);
    return status;
}

state_status state_draft_fill(state_draft d, const char *path, size_t index, size_t count,
                              state_value v) {
    list l;
    state_status status = list_find(&l, d, path);
    if (status == STATE_OK)
        status = fill(&l, index, count, v);
    return write_end(&l.cursor, "fill", status);
}

static state_status copy_within(list *l, size_t index, size_t count, size_t from) {
    TRY(list_check_range(l, index, count));
    TRY(list_check_range(l, from, count));
    state_value before;
    TRY(cursor_get(&l->cursor, &before));
    for (size_t i = 0; i < count; i++)
        TRY(overwrite_at(l, index + i, item_of(before, from + i)));
    return STATE_OK;
}

state_status state_draft_copy_within(state_draft d, const char *path, size_t index, size_t count,
                                     size_t from) {
    list l;
    state_status status = list_find(&l, d, path);
    if (status == STATE_OK)
        status = copy_within(&l, index, count, from);
    return write_end(&l.cursor, "copy within", status);
}
