/*
 * The items of an array that its last valid version does not have.
 *
 * Every item from `first` on takes the same test, so it does not matter which old item a new one
 * stands for. One that the old array has anywhere in that range has passed. For any other, each old
 * item can serve as `valid`, and the one in its place is likely to share the most.
 */
#include "schema/check.h"

#include "value/array.h"
#include "value/delta.h"
#include "value/node_map.h"

/* Slots of a new node that are to be checked, and those that the old node has in their place. */
typedef struct {
    unsigned first, end, old_end;
} unshared_slots;

static ALWAYS_INLINE bool is_same_child(slot a, slot b, bool are_chunks) {
    return are_chunks ? a.as.node == b.as.node : slot_identical(a, b);
}

static ALWAYS_INLINE unshared_slots trim_shared(const node *n, const node *old, bool are_chunks) {
    const slot *first = n->slots;
    const slot *end = first + n->count;
    const slot *old_end = old->slots + old->count;
    const slot *const limit = first + MIN(n->count, old->count);
    for (const slot *other = old->slots; first < limit && is_same_child(*first, *other, are_chunks);
         other++)
        first++;
    for (const slot *const stop = end - (limit - first);
         end > stop && is_same_child(end[-1], old_end[-1], are_chunks); old_end--)
        end--;
    return (unshared_slots){(unsigned)(first - n->slots), (unsigned)(end - n->slots),
                            (unsigned)(old_end - old->slots)};
}

static ALWAYS_INLINE bool leaf_passes(checker *c, const contents_test *t, const node *leaf,
                                      const node *old, size_t start) {
    const unshared_slots u = trim_shared(leaf, old, false);
    for (unsigned i = u.first; i < u.end; i++) {
        const slot *valid = i < u.old_end ? &old->slots[i] : NULL;
        bool is_shared = false;
        for (unsigned k = u.first; k < u.old_end && !is_shared; k++)
            is_shared = slot_identical(leaf->slots[i], old->slots[k]);
        if (!is_shared && !item_passes(c, t, start + i, &leaf->slots[i], valid))
            return false;
    }
    return true;
}

/* Two arrays, and the stretches that lie in chunks of both. The last is empty, at their ends. */
typedef struct {
    const node *array, *old;
    shared_runs runs;
    node_map strays; /* the containers of the old array outside the runs */
} alignment;

/* A run vouches only for the items that were within the test's range. */
static state_status find_runs(alignment *a, size_t first) {
    TRY(find_shared_runs(a->old, a->array, &a->runs));
    for (size_t i = 0; i < a->runs.count; i++) {
        shared_run *run = &a->runs.items[i];
        const size_t cut = MIN(first - MIN(first, run->before), run->length);
        *run = (shared_run){run->before + cut, run->after + cut, run->length - cut};
    }
    const shared_run end = {node_length(a->old), node_length(a->array), 0};
    return VECTOR_PUSH(&a->runs, end) ? STATE_OK : STATE_ERR_NOMEM;
}

static state_status find_strays(alignment *a, size_t first) {
    size_t count = node_length(a->old);
    for (size_t i = 0; i < a->runs.count; i++)
        count -= a->runs.items[i].length;
    TRY(node_map_reset(&a->strays, count));
    size_t index = first;
    for (size_t i = 0; i < a->runs.count; i++) {
        for (; index < a->runs.items[i].before; index++) {
            const slot *item = array_find(a->old, index, NULL);
            if (slot_is_node(*item))
                node_map_put(&a->strays, item->as.node, index);
        }
        index += a->runs.items[i].length;
    }
    return STATE_OK;
}

static bool gaps_pass(checker *c, const contents_test *t, const alignment *a) {
    size_t index = 0;
    size_t old_index = 0;
    for (size_t i = 0; i < a->runs.count; i++) {
        const shared_run run = a->runs.items[i];
        for (; index < run.after; index++, old_index++, c->work++) {
            const slot *item = array_find(a->array, index, NULL);
            const size_t *was_at =
                slot_is_node(*item) ? node_map_get(&a->strays, item->as.node) : NULL;
            if (was_at != NULL)
                old_index = *was_at;
            const slot *valid = old_index >= t->first ? array_find(a->old, old_index, NULL) : NULL;
            if (was_at == NULL && index >= t->first && !item_passes(c, t, index, item, valid))
                return false;
        }
        index = run.after + run.length;
        old_index = run.before + run.length;
    }
    return true;
}

/* For any two arrays. */
static NOINLINE bool aligned_items_pass(checker *c, const contents_test *t, const node *array,
                                        const node *valid) {
    alignment a = {.array = array, .old = valid};
    const bool passed = succeeds(c, find_runs(&a, t->first)) &&
                        succeeds(c, find_strays(&a, t->first)) && gaps_pass(c, t, &a);
    VECTOR_FREE(&a.runs);
    node_map_free(&a.strays);
    return passed;
}

/* Most commits change one leaf, and the way to it shows without any memory. */
bool changed_items_pass(checker *c, const contents_test *t, const node *array, const node *valid) {
    const node *n = array;
    const node *old = valid;
    size_t start = 0;
    while (t->first == 0 && node_level(n) == node_level(old)) {
        if (node_is_leaf(n))
            return leaf_passes(c, t, n, old, start);
        const unshared_slots u = trim_shared(n, old, true);
        if (u.end == u.first)
            return true;
        if (u.end > u.first + 1 || u.old_end > u.end)
            break;
        start += (size_t)child_start(n, u.first);
        n = n->slots[u.first].as.node;
        old = old->slots[MIN(u.first, old->count - 1U)].as.node;
    }
    return aligned_items_pass(c, t, array, valid);
}
