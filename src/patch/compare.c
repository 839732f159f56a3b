/* Cuts two arrays down to their gaps, has those paired, and reads the differences off the pairs. */
#include "patch/compare.h"

#include "base/error.h"
#include "patch/pairing.h"
#include "value/delta.h"

static size_t array_length(state_value v) {
    return value_kind(v) == TAG_ARRAY ? node_length(value_node(v)) : 0;
}

static bool same_items(const state_value arrays[2], size_t old, size_t young) {
    return state_same(state_at(arrays[OLD], old), state_at(arrays[NEW], young));
}

/* Adds what lies between two shared runs, less the identical items at either end. */
static state_status add_gap(pairing *p, const state_value arrays[2], shared_run previous,
                            shared_run next) {
    size_t old = previous.before + previous.length;
    size_t young = previous.after + previous.length;
    size_t old_end = next.before;
    size_t new_end = next.after;
    for (; old < old_end && young < new_end && same_items(arrays, old, young); young++)
        old++;
    for (; old < old_end && young < new_end && same_items(arrays, old_end - 1, new_end - 1);
         new_end--)
        old_end--;
    if (old == old_end && young == new_end)
        return STATE_OK;
    const gap g = {.start = {(uint32_t)old, (uint32_t)young},
                   .count = {(uint32_t)(old_end - old), (uint32_t)(new_end - young)}};
    return VECTOR_PUSH(&p->gaps, g) ? STATE_OK : STATE_ERR_NOMEM;
}

static state_status find_gaps(pairing *p, const state_value arrays[2]) {
    const shared_run end = {array_length(arrays[OLD]), array_length(arrays[NEW]), 0};
    shared_runs runs = {0};
    state_status status = STATE_OK;
    if (end.before > 0 && end.after > 0)
        status = find_shared_runs(value_node(arrays[OLD]), value_node(arrays[NEW]), &runs);
    shared_run previous = {0, 0, 0};
    for (size_t i = 0; i <= runs.count && status == STATE_OK; i++) {
        const shared_run next = i < runs.count ? runs.items[i] : end;
        status = add_gap(p, arrays, previous, next);
        previous = next;
    }
    VECTOR_FREE(&runs);
    return status;
}

static state_status load_side(pairing *p, state_value array, side of) {
    for (uint32_t n = 0; n < p->gaps.count; n++) {
        gap *g = &p->gaps.items[n];
        g->first[of] = (uint32_t)p->items.count;
        if (!VECTOR_RESERVE(&p->items, g->count[of]))
            return STATE_ERR_NOMEM;
        for (uint32_t i = 0; i < g->count[of]; i++) {
            const state_value v = state_at(array, g->start[of] + i);
            const bool keyed = p->key != NULL && value_kind(v) == TAG_OBJECT &&
                               !value_is_missing(value_member(v, p->key));
            p->items.items[p->items.count++] =
                (item){.value = v, .gap = n, .group = NO_ITEM, .keyed = keyed};
        }
    }
    return STATE_OK;
}

/*
 * Marks the heaviest chain of pairs that do not cross. `best` is a Fenwick tree that knows, for any
 * prefix of the new items, the old item that ends the heaviest chain there.
 */
static state_status choose_stayers(pairing *p) {
    const size_t new_count = p->items.count - p->old_count;
    index_list lists = {0};
    TRY(index_list_fill(&lists, 2 * (p->old_count + (size_t)1) + new_count + 1, 0));
    uint32_t *weight = lists.items; /* these count old items from 1, and 0 is the empty chain */
    uint32_t *previous = weight + p->old_count + 1;
    uint32_t *best = previous + p->old_count + 1;

    item *items = p->items.items;
    uint32_t last = 0;
    for (uint32_t i = 1; i <= p->old_count; i++) {
        const item *old = &items[i - 1];
        if (old->bond == BOND_NONE || items[old->partner].gap != old->gap)
            continue;
        const size_t rank = old->partner - p->old_count;
        for (size_t at = rank; at > 0; at &= at - 1)
            if (weight[best[at]] > weight[previous[i]])
                previous[i] = best[at];
        weight[i] = weight[previous[i]] + (old->bond == BOND_ALIKE ? 2 : 3);
        for (size_t at = rank + 1; at <= new_count; at += at & -at)
            if (weight[i] > weight[best[at]])
                best[at] = i;
        if (weight[i] > weight[last])
            last = i;
    }
    for (; last != 0; last = previous[last])
        items[last - 1].stays = items[items[last - 1].partner].stays = true;
    VECTOR_FREE(&lists);
    return STATE_OK;
}

static bool item_has_moved(const item *it) {
    return !it->stays && it->bond > BOND_ALIKE;
}

/* The first item from `i` on that stays or is free to replace another, or `end`. */
static uint32_t skip_taken(const item *items, uint32_t i, uint32_t end) {
    while (i < end && !items[i].stays && (items[i].keyed || item_has_moved(&items[i])))
        i++;
    return i;
}

/* Between two pairs that stay, the free items replace each other in order. */
static void pair_by_position(pairing *p, const gap *g) {
    item *items = p->items.items;
    uint32_t old = g->first[OLD];
    uint32_t young = g->first[NEW];
    while ((old = skip_taken(items, old, gap_end(g, OLD))) < gap_end(g, OLD) &&
           (young = skip_taken(items, young, gap_end(g, NEW))) < gap_end(g, NEW)) {
        if (items[old].stays) {
            young = items[old].partner;
        } else if (items[young].stays) {
            old = items[young].partner;
        } else {
            pair_up(p, old, young, BOND_ALIKE);
            items[old].stays = items[young].stays = true;
        }
        old++;
        young++;
    }
}

static size_t count_edits(const pairing *p) {
    size_t count = 0;
    for (uint32_t i = 0; i < p->items.count; i++) {
        const item *it = &p->items.items[i];
        if (side_of(p, i) == OLD)
            count += !it->stays || it->bond != BOND_EQUAL;
        else
            count += !it->stays && !item_has_moved(it);
    }
    return count;
}

/* The edits needed if nothing has shifted, or SIZE_MAX unless they only overwrite scalars. */
static size_t count_overwrites(const pairing *p) {
    for (size_t n = 0; n < p->gaps.count; n++)
        if (p->gaps.items[n].count[OLD] != p->gaps.items[n].count[NEW])
            return SIZE_MAX;
    size_t count = 0;
    for (uint32_t i = 0; i < p->old_count; i++) {
        const item *old = &p->items.items[i];
        const item *young = old + p->old_count;
        if (!value_is_node(old->value) && !value_is_node(young->value))
            count += !state_same(old->value, young->value);
        else if (old->keyed || old->group == NO_ITEM || old->group != young->group)
            return SIZE_MAX;
    }
    return count;
}

/* In a row of flags or counters, a value that turns up elsewhere has seldom moved there. */
static void prefer_overwrites(pairing *p) {
    if (count_overwrites(p) >= count_edits(p))
        return;
    for (uint32_t i = 0; i < p->old_count; i++) {
        item *old = &p->items.items[i];
        item *young = old + p->old_count;
        const bool equal = value_is_node(old->value) || state_same(old->value, young->value);
        pair_up(p, i, i + p->old_count, equal ? BOND_EQUAL : BOND_ALIKE);
        old->stays = young->stays = true;
    }
}

static state_status pair_items(pairing *p) {
    if (p->old_count == 0 || p->old_count == p->items.count)
        return STATE_OK;
    const bool one_place = p->items.count == 2 && p->gaps.count == 1 && p->key == NULL;
    if (!one_place) {
        TRY(group_items(p));
        TRY(pair_groups(p));
        TRY(pair_alike(p));
        TRY(choose_stayers(p));
    }
    for (size_t n = 0; n < p->gaps.count; n++)
        pair_by_position(p, &p->gaps.items[n]);
    if (!one_place)
        prefer_overwrites(p);
    return STATE_OK;
}

static state_status list_gap(const pairing *p, const gap *g, uint32_t *numbers, differences *out) {
    const item *items = p->items.items;
    uint32_t at[2] = {g->first[OLD], g->first[NEW]};
    while (at[OLD] < gap_end(g, OLD) || at[NEW] < gap_end(g, NEW)) {
        const side of = at[OLD] < gap_end(g, OLD) && !items[at[OLD]].stays ? OLD : NEW;
        const item *it = &items[at[of]];
        difference d = {ITEM_REPLACED, g->start[OLD] + (at[OLD] - g->first[OLD]),
                        g->start[NEW] + (at[NEW] - g->first[NEW]), NO_ITEM};
        if (item_has_moved(it)) {
            d.kind = of == OLD ? ITEM_LEFT : ITEM_ARRIVED;
            d.other = it->partner;
            numbers[at[of]] = (uint32_t)out->count;
        } else if (!it->stays) {
            d.kind = of == OLD ? ITEM_REMOVED : ITEM_INSERTED;
        }
        if (!(it->stays && it->bond == BOND_EQUAL) && !VECTOR_PUSH(out, d))
            return STATE_ERR_NOMEM;
        at[OLD] += it->stays;
        at[of]++;
    }
    return STATE_OK;
}

static state_status list_differences(const pairing *p, differences *out) {
    index_list numbers = {0}; /* for each item that has moved, the number of its difference */
    state_status status = index_list_fill(&numbers, p->items.count, 0);
    for (size_t n = 0; n < p->gaps.count && status == STATE_OK; n++)
        status = list_gap(p, &p->gaps.items[n], numbers.items, out);
    for (size_t i = 0; i < out->count && status == STATE_OK; i++)
        if (out->items[i].other != NO_ITEM)
            out->items[i].other = numbers.items[out->items[i].other];
    VECTOR_FREE(&numbers);
    return status;
}

/* Items follow their nodes, so equal arrays that share a node at two indices can seem to differ. */
static bool only_seem_shifted(const state_value arrays[2], const differences *found) {
    if (array_length(arrays[OLD]) != array_length(arrays[NEW]))
        return false;
    for (size_t i = 0; i < found->count; i++)
        if (found->items[i].kind != ITEM_REPLACED)
            return state_equal(arrays[OLD], arrays[NEW]);
    return false;
}

static state_status compare(pairing *p, const state_value arrays[2], differences *out) {
    TRY(find_gaps(p, arrays));
    if (p->gaps.count == 0)
        return STATE_OK;
    TRY(load_side(p, arrays[OLD], OLD));
    p->old_count = (uint32_t)p->items.count;
    TRY(load_side(p, arrays[NEW], NEW));
    TRY(pair_items(p));
    TRY(list_differences(p, out));
    if (only_seem_shifted(arrays, out))
        out->count = 0;
    return STATE_OK;
}

state_status compare_arrays(state_value before, state_value after, const hashed_key *key,
                            differences *out) {
    pairing p = {.key = key};
    const state_status status = compare(&p, (const state_value[]){before, after}, out);
    VECTOR_FREE(&p.gaps);
    VECTOR_FREE(&p.items);
    return status;
}
