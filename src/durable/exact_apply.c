/* Applying an exact patch, with the ordinary edits of a draft. The patch is not trusted. */
#include "durable/exact.h"

#include "base/error.h"
#include "draft/edit.h"
#include "path/segment.h"
#include "value/array.h"

static state_status text_member(state_value operation, const char *name, span *out) {
    const state_value member = state_field(operation, name);
    if (!value_is_string(member))
        return FAIL(STATE_ERR_SYNTAX, "its \"%s\" is not a string", name);
    *out = value_text(member);
    return STATE_OK;
}

static span parent_pointer(span pointer) {
    while (pointer.length > 0 && pointer.bytes[--pointer.length] != '/')
        continue;
    return pointer;
}

static state_status place_member(state_draft d, const address *place, span next, buffer *key) {
    const address parent = address_of_pointer(parent_pointer(place->text));
    state_value object;
    TRY(draft_get(d, &parent, &object));
    if (place->text.length == 0 || value_is_missing(state_field_n(object, next.bytes, next.length)))
        return FAIL(STATE_ERR_NOT_FOUND, "there is no member %s to go ahead of", quote(next).bytes);
    const span escaped = {place->text.bytes + parent.text.length + 1,
                          place->text.length - parent.text.length - 1};
    TRY(buffer_append(key, escaped));
    const hashed_key keys[] = {key_of((span){key->items, pointer_unescape(escaped, key->items)}),
                               key_of(next)};
    if (span_equal(keys[0].text, next))
        return FAIL(STATE_ERR_SYNTAX, "a member cannot go ahead of itself");
    return draft_order_member(d, &parent, &keys[0], &keys[1]);
}

/* The writer knows nothing of this process's functions, so a new member may have the key of one. */
static state_status evict_function(state_draft d, const address *place) {
    const address parent = address_of_pointer(parent_pointer(place->text));
    if (draft_type(d, place) == STATE_TYPE_FUNCTION && draft_type(d, &parent) == STATE_TYPE_OBJECT)
        return draft_remove(d, place);
    return STATE_OK;
}

static state_status apply_add(state_draft d, const address *place, state_value operation) {
    const state_value v = state_field(operation, "value");
    TRY(evict_function(d, place));
    TRY(draft_put(d, place, PUT_ADD, v));
    if (value_is_missing(state_field(operation, "before")))
        return STATE_OK;
    span next;
    TRY(text_member(operation, "before", &next));
    buffer key = {0};
    const state_status status = place_member(d, place, next, &key);
    VECTOR_FREE(&key);
    return status;
}

static state_status list_in_order(const node *array, state_value indices, bool *listed,
                                  item_order *order) {
    if (!VECTOR_RESERVE(&order->listed, order->count))
        return STATE_ERR_NOMEM;
    for (state_iter it = state_iterate(indices); state_next(&it);) {
        const uint64_t old = (uint64_t)state_as_int(it.value);
        if (value_kind(it.value) != TAG_INT || old >= order->count || listed[old])
            return FAIL(STATE_ERR_SYNTAX, "its \"order\" does not have each index once");
        listed[old] = true;
        order->listed.items[order->listed.count++] =
            (ranked_item){array_find(array, (size_t)old, NULL), (size_t)old};
    }
    return STATE_OK;
}

static state_status apply_reorder(state_draft d, const address *place, state_value indices) {
    state_value array;
    TRY(draft_get(d, place, &array));
    item_order order = {.kind = ORDER_LISTED, .count = state_length(array)};
    if (value_kind(array) != TAG_ARRAY || value_kind(indices) != TAG_ARRAY ||
        state_length(indices) != order.count || order.count == 0)
        return FAIL(STATE_ERR_SYNTAX, "its \"order\" does not fit %s", quote(place->text).bytes);
    bool *listed = mem_zeroed(order.count * sizeof *listed);
    state_status status = listed != NULL ? list_in_order(value_node(array), indices, listed, &order)
                                         : STATE_ERR_NOMEM;
    mem_free(listed, order.count * sizeof *listed);
    if (status == STATE_OK)
        status = draft_reorder(d, place, &order);
    order_free(&order);
    return status;
}

static state_status apply_exact_operation(state_draft d, state_value operation) {
    span op;
    span text;
    TRY(text_member(operation, "op", &op));
    TRY(text_member(operation, "path", &text));
    const address place = address_of_pointer(text);
    if (span_equal(op, span_of("replace")))
        return draft_put(d, &place, PUT_REPLACE, state_field(operation, "value"));
    if (span_equal(op, span_of("add")))
        return apply_add(d, &place, operation);
    if (span_equal(op, span_of("remove")))
        return draft_remove(d, &place);
    if (span_equal(op, span_of("reorder")))
        return apply_reorder(d, &place, state_field(operation, "order"));
    if (!span_equal(op, span_of("move")))
        return FAIL(STATE_ERR_SYNTAX, "its \"op\" is %s", quote(op).bytes);
    TRY(text_member(operation, "from", &text));
    const address from = address_of_pointer(text);
    return draft_move(d, &from, &place);
}

state_status exact_apply(state_draft root, state_value patch) {
    for (state_iter it = state_iterate(patch); state_next(&it);)
        if (apply_exact_operation(root, it.value) != STATE_OK)
            return error_prefix("operation %zu", it.index);
    return STATE_OK;
}
