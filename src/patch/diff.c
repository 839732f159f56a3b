/* state_diff(). The walk keeps its levels on the heap, and writes operations as frozen nodes. */
#include "base/error.h"
#include "patch/align.h"
#include "path/segment.h"
#include "value/build.h"
#include "value/delta.h"

#include <state/patch.h>

/* A patch is an array of objects, so it has two levels less for its values than a document. */
enum { VALUE_ROOM = STATE_MAX_DEPTH - 2 };

/* A pair of containers whose differences are being written. */
typedef struct {
    size_t pointer_length;
    bool is_array;
    delta members;           /* of objects */
    size_t first, next, end; /* of arrays: their part of the script */
} level;

typedef enum { WITH_NOTHING, WITH_VALUE, WITH_FROM, LAYOUT_COUNT } layout;

typedef struct {
    buffer pointer;
    VECTOR(level) levels;
    edit_script script;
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

/* Either may be missing, for an empty container of the other's type. */
static state_status open_level(differ *d, state_value from, state_value to) {
    level l = {.pointer_length = d->pointer.count, .is_array = value_kind(to) == TAG_ARRAY};
    if (l.is_array) {
        l.first = l.next = d->script.count;
        TRY(align_unverified(from, to, NULL, &d->script));
        l.end = d->script.count;
    } else {
        l.members = delta_of(value_is_missing(from) ? NULL : value_node(from), value_node(to));
    }
    return VECTOR_PUSH(&d->levels, l) ? STATE_OK : STATE_ERR_NOMEM;
}

/* A container that is too deep for a patch to hold is written empty, and then filled. */
static state_status write_value(differ *d, const char *name, state_value v) {
    const slot whole = slot_of(v);
    if (slot_summary(whole).height <= VALUE_ROOM)
        return write_operation(d, name, WITH_VALUE, slot_retain(whole));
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
    if (value_is_node(from) && value_kind(from) == value_kind(to))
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
static state_status advance(differ *d) {
    level *l = &d->levels.items[d->levels.count - 1];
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
    d->levels.count--;
    return STATE_OK;
}

static state_status write_patch(differ *d, state_value from, state_value to, state_value *out) {
    TRY(diff_here(d, from, to));
    while (d->levels.count > 0)
        TRY(advance(d));
    const size_t count = d->operations.count;
    d->operations.count = 0;
    slot patch;
    TRY(array_build(d->operations.items, count, &patch));
    return value_adopt(patch, out);
}

static state_status diff_frozen(state_value from, state_value to, state_value *out) {
    differ d = {0};
    const state_status status = write_patch(&d, from, to, out);
    slots_release(d.operations.items, d.operations.count);
    for (size_t i = 0; i < LAYOUT_COUNT; i++)
        if (d.shapes[i] != NULL)
            shape_release(d.shapes[i]);
    VECTOR_FREE(&d.operations);
    VECTOR_FREE(&d.script);
    VECTOR_FREE(&d.levels);
    VECTOR_FREE(&d.pointer);
    return status;
}

state_status state_diff(state_value from, state_value to, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    state_value frozen_from;
    state_value frozen_to;
    if (state_freeze(from, &frozen_from) != STATE_OK)
        return error_prefix("state_diff: from");
    const state_status status = state_freeze(to, &frozen_to) == STATE_OK
                                    ? diff_frozen(frozen_from, frozen_to, out)
                                    : error_prefix("state_diff: to");
    state_release(frozen_from);
    state_release(frozen_to);
    return status;
}
