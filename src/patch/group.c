/*
 * Sorts the items of a pairing into groups whose members could stand in for each other.
 *
 * Comparing by content means hashing, and an item may be nearly the whole document. So the small
 * ones go first, and the allowance grows only while several large ones remain on both sides. The
 * largest is not hashed, and nested arrays therefore do not hash the same values at each level.
 */
#include "patch/pairing.h"

#include "base/error.h"
#include "value/memo.h"

enum {
    FIRST_ALLOWANCE = 256, /* values in one item */
    FEW_ITEMS = 8          /* so many are compared with each other, without hashing */
};

state_status index_list_fill(index_list *list, size_t count, uint32_t value) {
    if (!VECTOR_RESERVE(list, count))
        return STATE_ERR_NOMEM;
    while (list->count < count)
        list->items[list->count++] = value;
    return STATE_OK;
}

/*
 * A hash on which equal values agree. False if the memo's steps would pass the allowance: a step is
 * a value inside, and a large part that is there many times counts once.
 */
static bool digest(state_value v, memo *m, size_t allowance, uint64_t *out) {
    if (!value_is_node(v)) {
        *out = state_hash(v);
        return true;
    }
    const node *container = value_node(v);
    const memo_key key = {.a = (uintptr_t)container};
    const uint64_t *known = memo_find(m, key), start = m->steps;
    if (known != NULL) {
        *out = *known;
        return true;
    }
    m->steps += node_length(container);
    if (m->steps > allowance)
        return false;

    uint64_t hash = value_kind(v);
    uint64_t position = 0;
    for (const node *leaf; (leaf = next_leaf(container, &position)) != NULL;) {
        for (unsigned i = 0; i < leaf->count; i++) {
            if (!digest(value_of(&leaf->slots[i]), m, allowance, out))
                return false;
            hash = leaf->kind == NODE_MEMBERS ? hash + hash_join(leaf->shape->words[i], *out)
                                              : hash_join(hash, *out);
        }
    }
    memo_offer(m, key, start, hash);
    *out = hash;
    return true;
}

/* What an item is told by. */
static state_value subject(const pairing *p, const item *it) {
    return it->keyed ? value_member(it->value, p->key) : it->value;
}

static bool interchangeable(const pairing *p, const item *a, const item *b) {
    return a->keyed == b->keyed && state_equal(subject(p, a), subject(p, b));
}

static void join_group(pairing *p, uint32_t i, uint32_t group) {
    p->items.items[i].group = group;
    p->items.items[group].wanted |= side_of(p, i) == NEW;
}

static bool has_both_sides(const pairing *p, const index_list *list) {
    return list->count > 1 &&
           side_of(p, list->items[0]) != side_of(p, list->items[list->count - 1]);
}

/* Of unequal items with one hash, only the first gets a group: collisions cannot slow this down. */
static state_status group_by_hash(pairing *p, const index_list *list) {
    if (!has_both_sides(p, list))
        return STATE_OK;
    index_list table = {0};
    TRY(index_list_fill(&table, table_size(MIN(list->count, p->old_count)), NO_ITEM));
    const item *items = p->items.items;
    const size_t mask = table.count - 1;
    for (size_t n = 0; n < list->count; n++) {
        const uint32_t i = list->items[n];
        size_t at = (size_t)hash_number(items[i].hash) & mask;
        /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a table is never empty */
        while (table.items[at] != NO_ITEM && items[table.items[at]].hash != items[i].hash)
            at = (at + 1) & mask;
        const uint32_t found = table.items[at];
        if (found == NO_ITEM && side_of(p, i) == OLD)
            join_group(p, i, table.items[at] = i);
        else if (found != NO_ITEM && interchangeable(p, &items[found], &items[i]))
            join_group(p, i, found);
    }
    VECTOR_FREE(&table);
    return STATE_OK;
}

static void group_by_comparing(pairing *p, const index_list *list) {
    const item *items = p->items.items;
    for (size_t n = 0; n < list->count; n++) {
        const uint32_t i = list->items[n];
        if (side_of(p, i) == OLD)
            join_group(p, i, i);
        for (size_t earlier = 0; earlier < n; earlier++) {
            const uint32_t first = list->items[earlier];
            if (items[first].group == first && interchangeable(p, &items[first], &items[i])) {
                join_group(p, i, first);
                break;
            }
        }
    }
}

/* Dissolves the groups that have no new item. */
static void drop_unwanted(pairing *p) {
    item *items = p->items.items;
    for (uint32_t i = 0; i < p->old_count; i++)
        if (items[i].group != NO_ITEM && !items[items[i].group].wanted)
            items[i].group = NO_ITEM;
}

static state_status group_by_node(pairing *p, index_list *scratch) {
    for (uint32_t i = 0; i < p->items.count; i++) {
        item *it = &p->items.items[i];
        if (value_is_node(it->value) && !it->keyed) {
            it->hash = (uintptr_t)value_node(it->value);
            scratch->items[scratch->count++] = i;
        }
    }
    TRY(group_by_hash(p, scratch));
    drop_unwanted(p);
    return STATE_OK;
}

/* Groups those of `pending` that are within the allowance, and takes them off the list. */
static state_status group_small(pairing *p, size_t allowance, index_list *pending,
                                index_list *scratch) {
    size_t large = 0;
    scratch->count = 0;
    for (size_t n = 0; n < pending->count; n++) {
        const uint32_t i = pending->items[n];
        item *it = &p->items.items[i];
        memo m = {0};
        const bool small = digest(subject(p, it), &m, it->keyed ? SIZE_MAX : allowance, &it->hash);
        memo_free(&m);
        if (small) {
            it->hash += it->keyed;
            scratch->items[scratch->count++] = i;
        } else {
            pending->items[large++] = i;
        }
    }
    pending->count = large;
    return group_by_hash(p, scratch);
}

/* Whether the leftmost way down passes a node that both have in the same place. */
static bool share_a_node(const node *a, const node *b) {
    while (a != NULL && a->kind == b->kind) {
        const node *below[2] = {NULL, NULL};
        for (unsigned i = MIN(a->count, b->count); i-- > 0;) {
            if (!slot_is_node(a->slots[i]) || !slot_is_node(b->slots[i]))
                continue;
            below[OLD] = a->slots[i].as.node;
            below[NEW] = b->slots[i].as.node;
            if (below[OLD] == below[NEW])
                return true;
        }
        a = below[OLD];
        b = below[NEW];
    }
    return false;
}

/*
 * Two large items in one place are versions of each other if they share nodes, or if there are no
 * other large ones. Pairing them at once spares reading them.
 */
static void pair_large_in_place(pairing *p, index_list *large) {
    const item *items = p->items.items;
    size_t kept = 0;
    for (size_t n = 0; n < large->count; n++) {
        const uint32_t i = large->items[n];
        const gap *g = &p->gaps.items[items[i].gap];
        if (side_of(p, i) == OLD && g->count[OLD] == g->count[NEW]) {
            const uint32_t across = g->first[NEW] + (i - g->first[OLD]);
            const item *other = &items[across];
            if (value_is_node(other->value) && other->group == NO_ITEM && !other->keyed &&
                ((large->count == 2 && large->items[1] == across) ||
                 share_a_node(value_node(items[i].value), value_node(other->value))))
                pair_up(p, i, across, BOND_SAME);
        }
        if (items[i].bond == BOND_NONE)
            large->items[kept++] = i;
    }
    large->count = kept;
}

static state_status group_by_content(pairing *p, index_list *pending, index_list *scratch) {
    for (uint32_t i = 0; i < p->items.count; i++)
        if (p->items.items[i].group == NO_ITEM)
            pending->items[pending->count++] = i;
    for (size_t allowance = FIRST_ALLOWANCE; has_both_sides(p, pending); allowance *= 4) {
        TRY(group_small(p, allowance, pending, scratch));
        pair_large_in_place(p, pending);
        if (pending->count <= FEW_ITEMS && has_both_sides(p, pending)) {
            group_by_comparing(p, pending);
            break;
        }
    }
    drop_unwanted(p);
    return STATE_OK;
}

state_status group_items(pairing *p) {
    index_list pending = {0};
    index_list scratch = {0};
    state_status status = STATE_ERR_NOMEM;
    if (VECTOR_RESERVE(&pending, p->items.count) && VECTOR_RESERVE(&scratch, p->items.count))
        status = group_by_node(p, &scratch);
    if (status == STATE_OK)
        status = group_by_content(p, &pending, &scratch);
    VECTOR_FREE(&pending);
    VECTOR_FREE(&scratch);
    return status;
}
