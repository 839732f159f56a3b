/* RFC 6902: each operation becomes one read or write through a draft, at a strict address. */
#include "patch/update.h"

#include "base/error.h"
#include "draft/edit.h"
#include "patch/budget.h"

#include <state/patch.h>

/* What one patch's copies may add. Without a limit, 30 of them could double a value 30 times. */
enum { MILLION = 1000000, COPIED_VALUES = 16 * MILLION, COPIED_BYTES = 256 * MILLION };

typedef enum {
    PATCH_OP_ADD,
    PATCH_OP_REMOVE,
    PATCH_OP_REPLACE,
    PATCH_OP_MOVE,
    PATCH_OP_COPY,
    PATCH_OP_TEST,
    PATCH_OP_COUNT
} patch_op;

static const char *const op_names[PATCH_OP_COUNT] = {"add",  "remove", "replace",
                                                     "move", "copy",   "test"};

typedef struct {
    patch_op kind;
    address path, from;
    state_value value;
} operation;

static state_status read_member(state_value object, const char *name, state_value *out) {
    *out = state_field(object, name);
    return value_is_missing(*out) ? FAIL(STATE_ERR_SYNTAX, "it has no \"%s\"", name) : STATE_OK;
}

static state_status read_text_member(state_value object, const char *name, span *out) {
    state_value member;
    TRY(read_member(object, name, &member));
    if (!value_is_string(member))
        return FAIL(STATE_ERR_SYNTAX, "its \"%s\" is %s, not a string", name, value_noun(member));
    *out = value_text(member).length > 0 ? value_text(member) : span_of("");
    return STATE_OK;
}

static state_status read_pointer(state_value object, const char *name, address *out) {
    span text;
    TRY(read_text_member(object, name, &text));
    *out = address_of_pointer(text);
    return STATE_OK;
}

static state_status read_kind(state_value object, patch_op *out) {
    span name;
    TRY(read_text_member(object, "op", &name));
    for (*out = PATCH_OP_ADD; *out < PATCH_OP_COUNT; ++*out)
        if (span_equal(name, span_of(op_names[*out])))
            return STATE_OK;
    return FAIL(STATE_ERR_SYNTAX, "its \"op\" is %s, not add, remove, replace, move, copy or test",
                quote(name).bytes);
}

static state_status read_operation(state_value object, operation *out) {
    if (state_type_of(object) != STATE_TYPE_OBJECT)
        return FAIL(STATE_ERR_SYNTAX, "it is %s, not an object", value_noun(object));
    TRY(read_kind(object, &out->kind));
    TRY(read_pointer(object, "path", &out->path));
    if (out->kind == PATCH_OP_MOVE || out->kind == PATCH_OP_COPY)
        return read_pointer(object, "from", &out->from);
    return out->kind == PATCH_OP_REMOVE ? STATE_OK : read_member(object, "value", &out->value);
}

static state_status copy(state_draft d, const operation *op, budget *allowance) {
    state_value source;
    TRY(draft_get(d, &op->from, &source));
    if (!budget_spend(allowance, source))
        return FAIL(STATE_ERR_LIMIT,
                    "the copies of one patch may add at most %d million values and %d MB of text",
                    COPIED_VALUES / MILLION, COPIED_BYTES / MILLION);
    return draft_put(d, &op->path, PUT_ADD, source);
}

static state_status test(state_draft d, const operation *op) {
    state_value found;
    TRY(draft_get(d, &op->path, &found));
    if (state_equal(found, op->value))
        return STATE_OK;
    const quoted place = quote(op->path.text);
    if (state_type_of(found) == state_type_of(op->value))
        return FAIL(STATE_ERR_CONFLICT, "%s does not have the expected value", place.bytes);
    return FAIL(STATE_ERR_CONFLICT, "%s is %s, and %s was expected", place.bytes, value_noun(found),
                value_noun(op->value));
}

static state_status perform(state_draft d, const operation *op, budget *allowance) {
    switch (op->kind) {
    case PATCH_OP_ADD:
        return draft_put(d, &op->path, PUT_ADD, op->value);
    case PATCH_OP_REMOVE:
        return draft_remove(d, &op->path);
    case PATCH_OP_REPLACE:
        return draft_put(d, &op->path, PUT_REPLACE, op->value);
    case PATCH_OP_MOVE:
        return draft_move(d, &op->from, &op->path);
    case PATCH_OP_COPY:
        return copy(d, op, allowance);
    default:
        return test(d, op);
    }
}

static state_status apply(state_draft d, state_value patch) {
    if (value_is_missing(patch))
        return FAIL(STATE_ERR_ARGUMENT, "the patch is the missing value");
    if (state_type_of(patch) != STATE_TYPE_ARRAY)
        return FAIL(STATE_ERR_SYNTAX, "an RFC 6902 patch is an array of operations, and this is %s",
                    value_noun(patch));
    budget allowance = {COPIED_VALUES, COPIED_BYTES};
    for (state_iter it = state_iterate(patch); state_next(&it);) {
        operation op = {0};
        if (read_operation(it.value, &op) != STATE_OK)
            return error_prefix("operation %zu", it.index);
        if (perform(d, &op, &allowance) != STATE_OK)
            return error_prefix("operation %zu (%s)", it.index, op_names[op.kind]);
    }
    return STATE_OK;
}

state_status state_draft_patch(state_draft d, state_value patch) {
    TRY(draft_check(d));
    const bool had_failed = draft_has_failed(d);
    return apply(d, patch) == STATE_OK ? STATE_OK : draft_fail(d, had_failed);
}

state_status state_patch_value(state_value base, state_value patch, state_value *out) {
    return state_produce(base, patch_update, &patch, out);
}

state_status patch_update(state_draft root, void *patch) {
    return state_draft_patch(root, *(const state_value *)patch);
}
