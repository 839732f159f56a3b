#include "model/calls.h"

const char *spell_text(const trail *t) {
    const char *text = trail_pointer(t)->text;
    return t != NULL && t->key->length > 0 && one_in(4) ? text + 1 : text;
}

spelling spell(const trail *t) {
    if (!trail_has_nul(t) && !one_in(4))
        return (spelling){.text = spell_text(t)};
    const char *text = "";
    plain *args = plain_new(one_in(2) ? STATE_TYPE_ARRAY : STATE_TYPE_OBJECT);
    for (; t != NULL; t = t->next) {
        const word *key = t->key;
        if (key == word_of("-") || key == word_of("length") || (!word_has_nul(key) && one_in(2))) {
            text = text_of("%s/%s", text, pattern_segment(key));
            continue;
        }
        const word *name = word_of(text_of("p%zu", args->count));
        const bool as_number = key->index != NOT_AN_INDEX && one_in(2);
        text = text_of("%s/:%s", text, name->text);
        plain_append(args, name,
                     as_number ? plain_int((int64_t)key->index)
                               : plain_text(STATE_TYPE_STRING, key));
    }
    const bool bare = args->count == 1 && one_in(2);
    spelling made = {.args = plain_literal(bare ? args->entries[0].value : args)};
    EXPECT_OK(state_path_new(text, &made.compiled));
    return made;
}

static size_t rank_of(const edit *e, state_value item) {
    const state_type type = state_type_of(item);
    const state_value id = type == STATE_TYPE_OBJECT ? state_field(item, "id") : item;
    return edit_rank(e, type, state_length(item), state_as_double(id));
}

static int compare_ranks(state_value a, state_value b, void *ctx) {
    const size_t left = rank_of(ctx, a);
    const size_t right = rank_of(ctx, b);
    return (left > right) - (left < right);
}

static bool keeps_rank(state_value item, void *ctx) {
    return rank_of(ctx, item) != FILTERED_RANK;
}

state_status call_library(edit *e, state_draft d, spelling at, state_value v, state_value *taken) {
    switch (e->kind) {
    case EDIT_SET:
        return at.compiled != NULL ? state_draft_set_path(d, at.compiled, at.args, v)
                                   : state_draft_set(d, at.text, v);
    case EDIT_REMOVE:
        return at.compiled != NULL ? state_draft_remove_path(d, at.compiled, at.args)
                                   : state_draft_remove(d, at.text);
    case EDIT_COPY:
        return state_draft_copy(d, at.text, spell_text(e->to));
    case EDIT_MOVE:
        return state_draft_move(d, at.text, spell_text(e->to));
    case EDIT_CLEAR:
        return state_draft_clear(d, at.text);
    case EDIT_PUSH:
        return state_draft_push(d, at.text, v);
    case EDIT_UNSHIFT:
        return state_draft_unshift(d, at.text, v);
    case EDIT_INSERT:
        return state_draft_insert(d, at.text, e->index, v);
    case EDIT_POP:
        return state_draft_pop(d, at.text, taken);
    case EDIT_SHIFT:
        return state_draft_shift(d, at.text, taken);
    case EDIT_SPLICE:
        return state_draft_splice(d, at.text, e->index, e->count, v);
    case EDIT_FILL:
        return state_draft_fill(d, at.text, e->index, e->count, v);
    case EDIT_COPY_WITHIN:
        return state_draft_copy_within(d, at.text, e->index, e->count, e->from);
    case EDIT_SORT:
        return state_draft_sort(d, at.text, compare_ranks, e);
    case EDIT_FILTER:
        return state_draft_filter(d, at.text, keeps_rank, e);
    default:
        return state_draft_reverse(d, at.text);
    }
}
