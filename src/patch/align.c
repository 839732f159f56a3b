/*
 * Turns the differences of two arrays into edits that can be replayed.
 *
 * Differences are carried out in order, but a move takes its item from behind or ahead of the walk.
 * So the place of any difference is its index in the old array, plus what has been inserted and
 * less what has been taken out before it so far. A Fenwick tree keeps those sums.
 */
#include "patch/align.h"

#include "base/error.h"

typedef struct {
    state_value before, after;
    const differences *differences;
    int32_t *shifts; /* the tree, with a cell for each difference */
    edit_script *script;
} replay;

static size_t place_of(const replay *r, size_t number) {
    int64_t place = r->differences->items[number].before;
    for (size_t at = number; at > 0; at &= at - 1)
        place += r->shifts[at - 1];
    return (size_t)place;
}

/* Inserts or takes out an item at a difference, and returns its place. */
static size_t shift_at(replay *r, size_t number, int32_t by) {
    for (size_t at = number + 1; at <= r->differences->count; at += at & -at)
        r->shifts[at - 1] += by;
    return place_of(r, number);
}

static state_status add_edit(replay *r, edit e) {
    return VECTOR_PUSH(r->script, e) ? STATE_OK : STATE_ERR_NOMEM;
}

static state_status add_update(replay *r, size_t index, state_value before, state_value after) {
    if (state_same(before, after))
        return STATE_OK;
    return add_edit(r, (edit){EDIT_UPDATE, index, index, before, after});
}

static state_status add_move(replay *r, size_t number) {
    const difference *d = &r->differences->items[number];
    const state_value before = state_at(r->before, r->differences->items[d->other].before);
    const state_value after = state_at(r->after, d->after);
    const size_t from = shift_at(r, d->other, -1);
    const size_t index = shift_at(r, number, +1);
    TRY(add_edit(r, (edit){EDIT_MOVE, index, from, before, after}));
    return add_update(r, index, before, after);
}

static state_status carry_out(replay *r, size_t number) {
    const difference *d = &r->differences->items[number];
    switch (d->kind) {
    case ITEM_REMOVED:
        return add_edit(r, (edit){.kind = EDIT_REMOVE,
                                  .index = shift_at(r, number, -1),
                                  .before = state_at(r->before, d->before)});
    case ITEM_INSERTED:
        return add_edit(r, (edit){.kind = EDIT_INSERT,
                                  .index = shift_at(r, number, +1),
                                  .after = state_at(r->after, d->after)});
    case ITEM_REPLACED:
        return add_update(r, place_of(r, number), state_at(r->before, d->before),
                          state_at(r->after, d->after));
    case ITEM_ARRIVED:
        return add_move(r, number);
    case ITEM_LEFT:
        break;
    }
    return STATE_OK;
}

static state_status carry_out_all(replay *r) {
    const size_t size = r->differences->count * sizeof *r->shifts;
    r->shifts = mem_zeroed(size);
    state_status status = r->shifts != NULL ? STATE_OK : STATE_ERR_NOMEM;
    for (size_t i = 0; i < r->differences->count && status == STATE_OK; i++)
        status = carry_out(r, i);
    mem_free(r->shifts, size);
    return status;
}

static state_status replay_differences(state_value before, state_value after,
                                       const differences *found, edit_script *out) {
    replay r = {.before = before, .after = after, .differences = found, .script = out};
    return found->count > 0 ? carry_out_all(&r) : STATE_OK;
}

/* Drops the edits from `first` on that change nothing. */
static void drop_idle_edits(edit_script *script, size_t first) {
    size_t kept = first;
    for (size_t i = first; i < script->count; i++) {
        const edit *e = &script->items[i];
        const bool is_idle = e->kind == EDIT_UPDATE ? state_equal(e->before, e->after)
                                                    : e->kind == EDIT_MOVE && e->from == e->index;
        if (!is_idle)
            script->items[kept++] = *e;
    }
    script->count = kept;
}

state_status align_unverified(state_value before, state_value after, const hashed_key *key,
                              edit_script *out) {
    differences found = {0};
    state_status status = compare_arrays(before, after, key, &found);
    if (status == STATE_OK)
        status = replay_differences(before, after, &found, out);
    VECTOR_FREE(&found);
    return status;
}

state_status align(state_value before, state_value after, const hashed_key *key, edit_script *out) {
    const size_t first = out->count;
    TRY(align_unverified(before, after, key, out));
    drop_idle_edits(out, first);
    return STATE_OK;
}

state_status align_differences(state_value before, state_value after, const differences *found,
                               edit_script *out) {
    const size_t first = out->count;
    TRY(replay_differences(before, after, found, out));
    drop_idle_edits(out, first);
    return STATE_OK;
}
