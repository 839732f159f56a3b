#include "durable/operations.h"

#include "base/error.h"
#include "durable/exact.h"
#include "path/segment.h"

#include <state/json.h>

/* A value lies in an operation, in the patch, in the record, and the record must parse. */
enum { OPERAND_ROOM = STATE_MAX_DEPTH - 3 };

state_status append_printed(buffer *text, state_value v) {
    char *printed;
    size_t length;
    TRY(state_print(v, 0, &printed, &length));
    const state_status status = buffer_append(text, (span){printed, length});
    state_free_text(printed);
    return status;
}

state_status patch_enter_key(patch_writer *w, span key) {
    w->depth++;
    return pointer_append_key(&w->path, key);
}

state_status patch_enter_index(patch_writer *w, size_t index) {
    w->depth++;
    return pointer_append_index(&w->path, index);
}

void patch_leave(patch_writer *w, size_t length) {
    w->depth--;
    buffer_truncate(&w->path, length);
}

static state_status patch_put(patch_writer *w, const char *text) {
    return buffer_append(w->text, span_of(text));
}

static state_status patch_put_string(patch_writer *w, const char *name, span string) {
    TRY(patch_put(w, name));
    return append_printed(w->text, state_string_n(string.bytes, string.length));
}

/* Leaves the operation's object open. */
static state_status open_operation(patch_writer *w, const char *op) {
    TRY(patch_put(w, w->count++ > 0 ? ",{\"op\":\"" : "{\"op\":\""));
    TRY(patch_put(w, op));
    return patch_put_string(w, "\",\"path\":", buffer_span(&w->path));
}

static state_status write_as_printed(patch_writer *w, const char *op, state_value v,
                                     const span *before) {
    TRY(open_operation(w, op));
    TRY(patch_put(w, ",\"value\":"));
    TRY(append_printed(w->text, v));
    if (before != NULL)
        TRY(patch_put_string(w, ",\"before\":", *before));
    return patch_put(w, "}");
}

static state_status write_with_value(patch_writer *w, const char *op, state_value v,
                                     const span *before);

/* A container that is too deep for a record is written empty, and then filled. */
static state_status write_in_parts(patch_writer *w, const char *op, state_value container,
                                   const span *before) {
    const bool keyed = value_kind(container) == TAG_OBJECT;
    TRY(write_as_printed(w, op, keyed ? state_object(NULL, 0) : state_array(NULL, 0), before));
    const size_t length = w->path.count;
    for (state_iter it = state_iterate(container); state_next(&it);) {
        if (keyed && value_kind(it.value) == TAG_FUNCTION)
            continue;
        TRY(keyed ? patch_enter_key(w, (span){it.key, it.key_length})
                  : patch_enter_index(w, it.index));
        TRY(write_with_value(w, "add", it.value, NULL));
        patch_leave(w, length);
    }
    return STATE_OK;
}

/* What save hooks give may nest to any depth, and only reading it back tells how deep. */
static state_status write_as_saved(patch_writer *w, const char *op, state_value v,
                                   const span *before) {
    buffer text = {0};
    state_value saved = value_missing();
    state_status status = append_printed(&text, v);
    if (status == STATE_OK)
        status = state_parse(text.items, text.count, 0, &saved);
    VECTOR_FREE(&text);
    if (status == STATE_OK && w->depth + slot_summary(slot_of(saved)).height > STATE_MAX_DEPTH)
        status = FAIL(STATE_ERR_LIMIT, "saved host objects nest too deep");
    if (status == STATE_OK)
        status = write_with_value(w, op, saved, before);
    state_release(saved);
    return status;
}

static state_status write_with_value(patch_writer *w, const char *op, state_value v,
                                     const span *before) {
    if (value_kind(v) == TAG_FUNCTION && w->depth > 0)
        return write_as_printed(w, op, state_null(), before);
    if ((value_holds(v) & HOLDS_HOST) != 0)
        return write_as_saved(w, op, v, before);
    if (value_is_node(v) && value_node(v)->height > OPERAND_ROOM)
        return write_in_parts(w, op, v, before);
    return write_as_printed(w, op, v, before);
}

state_status patch_add(patch_writer *w, state_value v, const span *before) {
    return write_with_value(w, "add", v, before);
}

state_status patch_replace(patch_writer *w, state_value v) {
    return write_with_value(w, "replace", v, NULL);
}

state_status patch_remove(patch_writer *w) {
    TRY(open_operation(w, "remove"));
    return patch_put(w, "}");
}

state_status patch_move_item(patch_writer *w, size_t from, size_t to) {
    const size_t length = w->path.count;
    TRY(patch_enter_index(w, to));
    TRY(open_operation(w, "move"));
    patch_leave(w, length);
    TRY(patch_enter_index(w, from));
    TRY(patch_put_string(w, ",\"from\":", buffer_span(&w->path)));
    patch_leave(w, length);
    return patch_put(w, "}");
}

state_status patch_reorder(patch_writer *w, const uint32_t *order, size_t count) {
    TRY(open_operation(w, "reorder"));
    TRY(patch_put(w, ",\"order\":["));
    for (size_t i = 0; i < count; i++) {
        TRY(patch_put(w, i > 0 ? "," : ""));
        TRY(buffer_append_number(w->text, order[i]));
    }
    return patch_put(w, "]}");
}
