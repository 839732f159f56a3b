/* state_diff(). The walk keeps its levels on the heap, and writes operations as frozen nodes. */
#include "patch/diff.h"

#include "base/error.h"
#include "patch/budget.h"
#include "path/segment.h"
#include "value/build.h"
#include "value/delta.h"
#include "value/memo.h"

#include <state/patch.h>

/* A patch is an array of objects, so it has two levels less for its values than a document. */
enum { VALUE_ROOM = STATE_MAX_DEPTH - 2 };

/*
 * A container is replaced whole if more than a few values come or go, and they outnumber the values
 * that stay. Text that stays counts too, at about the size of an operation for one value.
 */
enum { FEW_EDITS = 16, OPERATION_BYTES = 32 };

/* A pair of containers whose differences are being written. */
typedef struct {
    size_t pointer_length;
    memo_key pair;
    size_t operations_before;
    bool is_array, repeated;
    delta members;           /* of objects */
    size_t first, next, end; /* of arrays: their part of the script */
} level;

typedef enum { WITH_NOTHING, WITH_VALUE, WITH_FROM, LAYOUT_COUNT } layout;

typedef struct {
    const hashed_key *key; /* may be NULL */
    change_tree *changes;  /* likewise */
    buffer pointer;
    VECTOR(level) levels;
    edit_script script;
    repetition pairs;
    memo equal_pairs; /* repeated ones that gave no operation */
    VECTOR(slot) operations;
    shape *shapes[LAYOUT_COUNT]; /* each made when first needed */
} differ;

static state_status make_shape(layout with, shape **out) {
    const hashed_key keys[] = {key_of(span_of("op")), key_of(span_of("path")),
                               key_of(span_of(with == WITH_FROM ? "from" : "value"))};
    return shape_new(NULL, keys, with == WITH_NOTHING ? 2 : 3, out);
}

/* Writes an operation on the pointer. It takes over the reference of `operand`. */
static state_status write_operation(differ *d, const char *name, layout with, slot operand) {
    slot values[] = {slot_short(span_of(name)), slot_missing(), operand};
    state_status status = VECTOR_RESERVE(&d->operations, 1) ? STATE_OK : STATE_ERR_NOMEM;
    if (status == STATE_OK && d->shapes[with] == NULL)
        status = make_shape(with, &d->shapes[with]);
    if (status == STATE_OK)
        status = string_new(buffer_span(&d->pointer), &values[1]);
    if (status != STATE_OK) {
        slot_release(operand);
        return status;
    }
    TRY(object_with_shape(d->shapes[with], values, &d->operations.items[d->operations.count]));
    d->operations.count++;
    return STATE_OK;
}

static bool are_like_containers(state_value a, state_value b) {
    return value_is_node(a) && value_kind(a) == value_kind(b);
}

/* Whether the edit has its new item written out in the patch. */
static bool brings_an_item(const edit *e) {
    return e->kind == EDIT_INSERT ||
           (e->kind == EDIT_UPDATE && !are_like_containers(e->before, e->after));
}

static budget worth_of(size_t edits) {
    return (budget){edits, MIN(edits, SIZE_MAX / OPERATION_BYTES) * OPERATION_BYTES};
}

static bool keeps_few_items(const edit *script, size_t count, state_value to) {
    size_t edits = 0;
    for (size_t i = 0; i < count; i++)
        edits += script[i].kind == EDIT_REMOVE || brings_an_item(&script[i]);
    if (edits <= FEW_EDITS)
        return false;
    budget left = worth_of(edits);
    size_t next = 0; /* the script brings its items in the order in which they stand */
    for (state_iter it = state_iterate(to); state_next(&it);) {
        while (next < count && !brings_an_item(&script[next]))
            next++;
        if (next < count && state_same(script[next].after, it.value))
            next++;
        else if (!budget_spend(&left, it.value))
            return false;
    }
    return true;
}

static bool keeps_few_members(state_value from, state_value to) {
    if (state_length(from) + state_length(to) <= FEW_EDITS)
        return false;
    size_t edits = 0;
    for (delta d = delta_of(value_node(from), value_node(to)); delta_next(&d);)
        edits += d.before == NULL || d.after == NULL;
    if (edits <= FEW_EDITS)
        return false;
    budget left = worth_of(edits);
    for (state_iter it = state_iterate(to); state_next(&it);)
        if (!value_is_missing(state_field_n(from, it.key, it.key_length)) &&
            !budget_spend(&left, it.value))
            return false;
    return true;
}

static bool fits_a_patch(state_value v) {
    return slot_summary(slot_of(v)).height <= VALUE_ROOM;
}

static state_status list_edits(differ *d, state_value from, state_value to) {
    const change_node *array = NULL;
    if (d->changes != NULL)
        TRY(changes_of_array(d->changes, from, to, &array));
    return array != NULL ? change_list_edits(array, &d->script)
                         : align_unverified(from, to, d->key, &d->script);
}

/* `from` may be missing, for an empty container, if `to` does not fit a patch. */
static state_status open_level(differ *d, state_value from, state_value to) {
    const memo_key pair = {.a = from.opaque[0], .b = to.opaque[0]};
    if (memo_find(&d->equal_pairs, pair) != NULL)
        return STATE_OK;
    if (!VECTOR_RESERVE(&d->levels, 1))
        return STATE_ERR_NOMEM;
    level *l = &d->levels.items[d->levels.count];
    l->pointer_length = d->pointer.count;
    l->pair = pair;
    l->operations_before = d->operations.count;
    l->is_array = value_kind(to) == TAG_ARRAY;
    l->repeated = repetition_at(&d->pairs, from, to, 0);
    l->first = l->next = d->script.count;
    TRY(repetition_count(&d->pairs, l->repeated, STEPS_TO_OPEN + state_length(to) / FANOUT));
    bool replace = fits_a_patch(to);
    if (l->is_array) {
        TRY(list_edits(d, from, to));
        l->end = d->script.count;
        replace = replace && l->end > l->first &&
                  keeps_few_items(&d->script.items[l->first], l->end - l->first, to);
    } else {
        l->members = delta_of(value_is_missing(from) ? NULL : value_node(from), value_node(to));
        replace = replace && keeps_few_members(from, to);
    }
    if (!replace) {
        d->levels.count++;
        return STATE_OK;
    }
    d->script.count = l->first;
    return write_operation(d, "replace", WITH_VALUE, slot_retain(slot_of(to)));
}

/* A container that is too deep for a patch to hold is written empty, and then filled. */
static state_status write_value(differ *d, const char *name, state_value v) {
    if (fits_a_patch(v))
        return write_operation(d, name, WITH_VALUE, slot_retain(slot_of(v)));
    slot empty;
    TRY(slot_freeze(NULL, value_kind(v) == TAG_ARRAY ? state_array(NULL, 0) : state_object(NULL, 0),
                    1, &empty));
    TRY(write_operation(d, name, WITH_VALUE, empty));
    return open_level(d, value_missing(), v);
}

/* Compares what is at the pointer. One of the two may be missing. */
static state_status diff_here(differ *d, state_value from, state_value to) {
    if (value_is_missing(to))
        return write_operation(d, "remove", WITH_NOTHING, slot_missing());
    if (value_is_missing(from))
        return write_value(d, "add", to);
    if (state_same(from, to))
        return STATE_OK;
    if (are_like_containers(from, to))
        return open_level(d, from, to);
    return write_value(d, "replace", to);
}

static state_status write_move(differ *d, const edit *e) {
    const size_t array_length = d->pointer.count;
    slot from;
    TRY(pointer_append_index(&d->pointer, e->from));
    TRY(string_new(buffer_span(&d->pointer), &from));
    buffer_truncate(&d->pointer, array_length);
    if (pointer_append_index(&d->pointer, e->index) != STATE_OK) {
        slot_release(from);
        return STATE_ERR_NOMEM;
    }
    return write_operation(d, "move", WITH_FROM, from);
}

/* Deals with the next difference of the innermost level, or closes that. */
static state_status diff_next(differ *d) {
    level *l = &d->levels.items[d->levels.count - 1];
    TRY(repetition_count(&d->pairs, l->repeated, 1));
    buffer_truncate(&d->pointer, l->pointer_length);
    if (l->is_array && l->next < l->end) {
        const edit *e = &d->script.items[l->next++];
        if (e->kind == EDIT_MOVE)
            return write_move(d, e);
        TRY(pointer_append_index(&d->pointer, e->index));
        return diff_here(d, e->before, e->after);
    }
    if (!l->is_array && delta_next(&l->members)) {
        TRY(pointer_append_key(&d->pointer, delta_key(&l->members).text));
        return diff_here(d, value_of(l->members.before), value_of(l->members.after));
    }
    if (l->is_array)
        d->script.count = l->first;
    if (l->repeated && d->operations.count == l->operations_before)
        memo_add(&d->equal_pairs, l->pair, true);
    d->levels.count--;
    return STATE_OK;
}

static state_status write_patch(differ *d, state_value from, state_value to, state_value *out) {
    enum { USUAL_DEPTH = 4 };
    if (!VECTOR_RESERVE(&d->levels, USUAL_DEPTH))
        return STATE_ERR_NOMEM;
    TRY(diff_here(d, from, to));
    while (d->levels.count > 0)
        TRY(diff_next(d));
    const size_t count = d->operations.count;
    d->operations.count = 0;
    slot patch;
    TRY(array_build(d->operations.items, count, &patch));
    return value_adopt(patch, out);
}

static state_status diff_frozen(differ d, state_value from, state_value to, state_value *out) {
    const state_status status = write_patch(&d, from, to, out);
    slots_release(d.operations.items, d.operations.count);
    for (size_t i = 0; i < LAYOUT_COUNT; i++)
        if (d.shapes[i] != NULL)
            shape_release(d.shapes[i]);
    VECTOR_FREE(&d.operations);
    VECTOR_FREE(&d.script);
    repetition_free(&d.pairs);
    memo_free(&d.equal_pairs);
    VECTOR_FREE(&d.levels);
    VECTOR_FREE(&d.pointer);
    return status;
}

state_status diff_as_recorded(state_value from, state_value to, change_tree *changes,
                              state_value *out) {
    return diff_frozen((differ){.changes = changes}, from, to, out);
}

static state_status diff_values(const char *caller, state_value from, state_value to,
                                const hashed_key *key, state_value *out) {
    state_value frozen_from;
    state_value frozen_to;
    if (state_freeze(from, &frozen_from) != STATE_OK)
        return error_prefix("%s: from", caller);
    const state_status status = state_freeze(to, &frozen_to) == STATE_OK
                                    ? diff_frozen((differ){.key = key}, frozen_from, frozen_to, out)
                                    : error_prefix("%s: to", caller);
    state_release(frozen_from);
    state_release(frozen_to);
    return status;
}

state_status state_diff(state_value from, state_value to, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    return diff_values(__func__, from, to, NULL, out);
}

state_status state_diff_by(state_value from, state_value to, const char *key, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    REQUIRE(key);
    const hashed_key hashed = key_of_string(key);
    return diff_values(__func__, from, to, &hashed, out);
}
