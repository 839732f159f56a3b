#include "undo/ignore.h"

#include "base/error.h"
#include "value/delta.h"
#include "value/equal.h"

state_status ignore_add(ignore_list *list, const char *pattern) {
    for (size_t i = 0; i < list->count; i++)
        if (strcmp(list->items[i]->text, pattern) == 0)
            return STATE_OK;
    if (list->count == IGNORED_MAX)
        return FAIL(STATE_ERR_LIMIT, "a history ignores at most %d patterns", IGNORED_MAX);
    if (!VECTOR_RESERVE(list, 1))
        return STATE_ERR_NOMEM;
    TRY(pattern_new(pattern, &list->items[list->count]));
    list->count++;
    return STATE_OK;
}

void ignore_free(ignore_list *list) {
    for (size_t i = 0; i < list->count; i++)
        state_path_free(list->items[i]);
    VECTOR_FREE(list);
}

static bool pattern_ends_at(const state_path *pattern, size_t depth) {
    return depth == pattern->count || pattern->segments[depth].kind == SEGMENT_DEEP;
}

static bool segment_matches(const segment *s, const path_step *step) {
    if (s->kind == SEGMENT_PARAM || s->kind == SEGMENT_ANY)
        return true;
    return step_is_key(step) ? key_equal(&s->key, &step->key) : s->index == step->index;
}

ignore_match ignore_at_root(const ignore_list *list) {
    ignore_match m = {0};
    for (size_t i = 0; i < list->count; i++) {
        m.matching |= UINT64_C(1) << i;
        m.ignored |= pattern_ends_at(list->items[i], 0);
    }
    return m;
}

ignore_match ignore_below(const ignore_list *list, ignore_match above, const path_step *step) {
    ignore_match m = {0, above.depth + 1, above.ignored};
    for (uint64_t left = above.ignored ? 0 : above.matching; left != 0; left &= left - 1) {
        const int i = __builtin_ctzll(left);
        if (segment_matches(&list->items[i]->segments[above.depth], step)) {
            m.matching |= UINT64_C(1) << i;
            m.ignored |= pattern_ends_at(list->items[i], m.depth);
        }
    }
    return m;
}

/* It recurses no deeper than the longest pattern. */
bool equal_but_for_ignored(const ignore_list *list, ignore_match at, const slot *a, const slot *b) {
    if (at.ignored)
        return true;
    if (at.matching == 0 || a == NULL || b == NULL || !slot_is_node(*a) ||
        slot_tag(*a) != slot_tag(*b))
        return slots_equal(a, b);
    for (delta d = delta_of(a->as.node, b->as.node); delta_next(&d);) {
        const path_step step =
            slot_tag(*a) == TAG_OBJECT ? step_to_member(delta_key(&d)) : step_to_item(d.index);
        if (!equal_but_for_ignored(list, ignore_below(list, at, &step), d.before, d.after))
            return false;
    }
    return true;
}
