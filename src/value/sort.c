/*
 * A natural merge sort. It takes the items in runs: stretches that ascend already, or that strictly
 * descend and so can be turned round without changing the order of equal items. A short run is
 * lengthened by insertion. The runs wait on a stack, on which each is at least twice as long as the
 * next, so that merges stay balanced and the work is O(n log n) at worst.
 */
#include "value/order.h"

#include "value/array.h"
#include "value/value.h"

enum { SHORTEST_RUN = 16, RUNS_MAX = 34 };

typedef struct {
    state_compare_fn fn;
    void *ctx;
    ranked_item *spare; /* has room for all */
} sorter;

typedef struct {
    size_t length;
    bool descends;
} natural_run;

static ALWAYS_INLINE bool sorts_after(const sorter *s, const slot *earlier, const slot *later) {
    return s->fn(value_of(earlier), value_of(later), s->ctx) > 0;
}

/* The run that an array of two or more items starts with, straight from its leaves. */
static natural_run first_run(const sorter *s, const node *array) {
    const state_compare_fn fn = s->fn;
    uint64_t end = 0;
    const node *leaf = next_leaf(array, &end);
    const slot *item = array_find(array, 1, NULL);
    natural_run run = {2, sorts_after(s, &leaf->slots[0], item)};
    state_value earlier = value_of(item);
    for (size_t start = 0; leaf != NULL; start = (size_t)end, leaf = next_leaf(array, &end)) {
        const slot *const last = leaf->slots + leaf->count;
        for (item = leaf->slots + MIN(run.length - start, leaf->count); item < last; item++) {
            const state_value later = value_of(item);
            if (UNLIKELY((fn(earlier, later, s->ctx) > 0) != run.descends))
                return (natural_run){start + (size_t)(item - leaf->slots), run.descends};
            earlier = later;
        }
        run.length = MAX(run.length, (size_t)end);
    }
    return run;
}

static natural_run next_run(const sorter *s, const ranked_item *items, size_t count) {
    if (count < 2)
        return (natural_run){count, false};
    natural_run run = {2, sorts_after(s, items[0].value, items[1].value)};
    while (run.length < count &&
           sorts_after(s, items[run.length - 1].value, items[run.length].value) == run.descends)
        run.length++;
    return run;
}

static void turn_round(ranked_item *items, size_t count) {
    for (size_t i = 0; i < count / 2; i++) {
        const ranked_item first = items[i];
        items[i] = items[count - 1 - i];
        items[count - 1 - i] = first;
    }
}

/* Sorts the first `count` items, of which `sorted` are in order. */
static void insert_rest(const sorter *s, ranked_item *items, size_t sorted, size_t count) {
    for (; sorted < count; sorted++) {
        const ranked_item item = items[sorted];
        size_t low = 0;
        for (size_t high = sorted; low < high;) {
            const size_t middle = low + (high - low) / 2;
            const bool after = sorts_after(s, items[middle].value, item.value);
            high = after ? middle : high;
            low = after ? low : middle + 1;
        }
        memmove(items + low + 1, items + low, (sorted - low) * sizeof item);
        items[low] = item;
    }
}

/* Merges the runs that start at `left` and at `right`, and end at `end`. */
static void merge_runs(const sorter *s, ranked_item *left, const ranked_item *right,
                       const ranked_item *end) {
    if (!sorts_after(s, right[-1].value, right->value))
        return;
    const ranked_item *waiting = s->spare;
    const ranked_item *const waiting_end = waiting + (right - left);
    memcpy(s->spare, left, (size_t)(right - left) * sizeof *left);
    while (waiting < waiting_end && right < end) {
        const bool after = sorts_after(s, waiting->value, right->value);
        *left++ = *(after ? right : waiting);
        right += after;
        waiting += !after;
    }
    memcpy(left, waiting, (size_t)(waiting_end - waiting) * sizeof *left);
}

static void sort_runs(const sorter *s, ranked_item *items, size_t count, natural_run run) {
    ranked_item *const end = items + count;
    ranked_item *starts[RUNS_MAX];
    size_t depth = 0;
    while (items < end) {
        const size_t length = MIN(MAX(run.length, SHORTEST_RUN), (size_t)(end - items));
        if (run.descends)
            turn_round(items, run.length);
        insert_rest(s, items, run.length, length);
        starts[depth++] = items;
        items += length;
        for (; depth > 1; depth--) {
            ranked_item *const below = starts[depth - 2];
            const ranked_item *const top = starts[depth - 1];
            if (items < end && (top - below) / 2 >= items - top)
                break;
            merge_runs(s, below, top, items);
        }
        run = next_run(s, items, (size_t)(end - items));
    }
}

static void list_items(const node *array, ranked_item *items) {
    size_t index = 0;
    const node *leaf;
    for (uint64_t end = 0; (leaf = next_leaf(array, &end)) != NULL;)
        for (unsigned i = 0; i < leaf->count; i++, index++)
            items[index] = (ranked_item){&leaf->slots[i], index};
}

state_status order_sorted(const node *array, state_compare_fn fn, void *ctx, item_order *out) {
    const size_t count = node_length(array);
    *out = (item_order){.kind = ORDER_SAME, .count = count};
    if (count < 2)
        return STATE_OK;
    sorter s = {fn, ctx, NULL};
    const natural_run run = first_run(&s, array);
    if (run.length == count) {
        out->kind = run.descends ? ORDER_REVERSED : ORDER_SAME;
        return STATE_OK;
    }

    if (!VECTOR_RESERVE(&out->listed, 2 * count))
        return STATE_ERR_NOMEM;
    ranked_item *const items = out->listed.items;
    s.spare = items + count;
    list_items(array, items);
    sort_runs(&s, items, count, run);

    /* A comparator that contradicts itself may have left all as it was. */
    for (size_t i = 0; i < count && out->kind == ORDER_SAME; i++)
        out->kind = items[i].index != i ? ORDER_LISTED : ORDER_SAME;
    return STATE_OK;
}
