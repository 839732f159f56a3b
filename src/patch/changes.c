/* Fills in the values of a tree of changes, from the top down, and answers questions about it. */
#include "patch/changes.h"

#include "base/error.h"
#include "value/array.h"
#include "value/delta.h"
#include "value/equal.h"
#include "value/memo.h"
#include "value/rank.h"

#include <stdlib.h>

enum {
    FEW_HOMES = 16,        /* searching these is cheaper than making a table */
    COMPARED_MAX = 1 << 20 /* nodes; beyond that, a replaced container is left as one value */
};

static int compare_ranks(const void *left, const void *right) {
    const change_node *a = *(change_node *const *)left, *b = *(change_node *const *)right;
    if ((a->after == NULL) != (b->after == NULL))
        return a->after == NULL ? 1 : -1;
    const uint64_t first = a->after != NULL ? a->after_index : a->before_index;
    const uint64_t second = b->after != NULL ? b->after_index : b->before_index;
    return (first > second) - (first < second);
}

/* Ranks are looked up only where two members need them to be told apart. */
static NOINLINE state_status rank_members(change_tree *t, change_node *home) {
    typedef change_node *change_ref;
    change_ref *members = arena_alloc(&t->memory, home->child_count * sizeof(change_ref));
    if (members == NULL)
        return STATE_ERR_NOMEM;
    size_t count = 0;
    size_t present = 0;
    for (change_node *c = home->children; c != NULL; c = c->next) {
        members[count++] = c;
        present += c->after != NULL;
    }
    for (size_t i = 0; i < count; i++) {
        change_node *c = members[i];
        const hashed_key key = {c->marker.key, c->word};
        if (c->after != NULL && present > 1)
            c->after_index = member_rank(home->target->after->as.node, &key);
        else if (c->after == NULL && count - present > 1)
            c->before_index = member_rank(home->before->as.node, &key);
    }
    qsort(members, count, sizeof(change_ref), compare_ranks);
    home->children = NULL;
    while (count-- > 0) {
        members[count]->next = home->children;
        home->children = members[count];
    }
    return STATE_OK;
}

/* A value that moved is listed once both ends of its move have their values. */
static ALWAYS_INLINE void list_if_complete(change_tree *t, change_node *c) {
    c->resolved = true;
    if (c->source != NULL && c->source->resolved)
        changes_list_home(t, c->source);
    if (c->target != NULL && c->target != c && c->target->resolved)
        changes_list_home(t, c);
}

static ALWAYS_INLINE state_status resolve_children(change_tree *t, change_node *home) {
    const node *before = home->before->as.node, *after = home->target->after->as.node;
    const bool keyed = slot_tag(*home->before) == TAG_OBJECT;
    change_node **end = &home->children;
    uint64_t at, drift = 0;
    for (marker *m = marker_first(&home->markers, &at); m != NULL; m = marker_next(m, &at)) {
        change_node *c = (change_node *)m;
        if (m->vacant && !c->existed)
            continue;
        if (keyed) {
            const hashed_key key = {m->key, c->word = at};
            c->before = c->existed ? object_find(before, &key, NULL) : NULL;
            c->after = m->vacant ? NULL : object_find(after, &key, NULL);
        } else {
            c->after_index = at;
            c->before_index = at + drift;
            c->before = c->existed ? array_find(before, (size_t)c->before_index, NULL) : NULL;
            c->after = m->vacant ? NULL : array_find(after, (size_t)at, NULL);
            drift += (uint64_t)c->existed - (uint64_t)!m->vacant;
        }
        list_if_complete(t, c);
        *end = c;
        end = &c->next;
        home->child_count++;
    }
    return keyed && home->child_count > 1 ? rank_members(t, home) : STATE_OK;
}

/* A move into or out of something that is new, gone or replaced is an insertion or a removal. */
static void cut_loose_moves(const change_tree *t) {
    for (const change_node *home = t->root; home != NULL; home = home->next_home) {
        for (change_node *c = home->children; c != NULL; c = c->next) {
            if (c->source != NULL && !c->source->resolved)
                c->source = NULL;
            if (c->target != NULL && !c->target->resolved)
                c->target = NULL;
        }
    }
}

state_status changes_fill_record(const change_tree *t) {
    if (!t->lined_up || t->record == NULL || t->record->words.count > 0)
        return STATE_OK;
    const state_status status = record_add_writes(t->record, &t->before, &t->after);
    if (status != STATE_OK)
        record_clear(t->record);
    return status;
}

static state_status build_tree(change_tree *t) {
    TRY(changes_fill_record(t));
    if (t->memory.used > 0)
        arena_reset(&t->memory);
    if (UNLIKELY(t->arrays.entries.capacity > 0))
        node_map_free(&t->arrays);
    t->size = 0;
    t->may_move = false;
    change_node *root = t->root = t->last_home = change_new(t, NULL, true);
    if (root == NULL)
        return STATE_ERR_NOMEM;
    root->marker = (marker){0};
    root->before = &t->before;
    root->after = &t->after;
    root->resolved = true;
    root->replaced = t->record == NULL;
    if (t->record != NULL)
        TRY(changes_replay(t));
    for (change_node *home = root; home != NULL; home = home->next_home)
        if (home->markers.top != NULL && !home->replaced)
            TRY(resolve_children(t, home));
    if (t->may_move)
        cut_loose_moves(t);
    return STATE_OK;
}

state_status changes_build(change_tree *t) {
    const state_status status = t->root == NULL ? build_tree(t) : STATE_OK;
    if (status != STATE_OK)
        t->root = NULL;
    return status;
}

/* Comparing what was replaced */

/* Adds a child after *end. With both values, it stayed and was replaced. NULL without memory. */
static change_node *add_found(change_tree *t, change_node *home, change_node ***end,
                              const slot *before, const slot *after) {
    change_node *c = change_new(t, home, before != NULL);
    if (c == NULL)
        return NULL;
    c->marker = (marker){.vacant = after == NULL};
    c->before = before;
    c->after = after;
    c->resolved = true;
    c->replaced = before != NULL && after != NULL;
    if (c->replaced)
        changes_list_home(t, c);
    else
        c->source = c->target = NULL;
    **end = c;
    *end = &c->next;
    home->child_count++;
    return c;
}

static change_node *add_found_member(change_tree *t, change_node *home, change_node ***end,
                                     hashed_key key, const slot *before, const slot *after) {
    change_node *c = add_found(t, home, end, before, after);
    if (c != NULL) {
        c->marker.key = key.text;
        c->word = key.word;
    }
    return c;
}

/*
 * Lists the members of a leaf that are new, changed or out of order. One is out of order if it used
 * to come before a member that is now ahead of it; *highest is the highest old rank of those.
 */
static state_status compare_leaf_members(change_tree *t, change_node *home, change_node ***end,
                                         const node *leaf, uint64_t *highest) {
    const node *before = home->before->as.node;
    hashed_key key = shape_key(leaf->shape, 0);
    if (member_previous(home->target->after->as.node, &key) && member_rank(before, &key) != NO_RANK)
        *highest = MAX(*highest, member_rank(before, &key));
    for (unsigned i = 0; i < leaf->count; i++) {
        key = shape_key(leaf->shape, i);
        const slot *old = object_find(before, &key, NULL);
        const uint64_t rank = old != NULL ? member_rank(before, &key) : *highest;
        const bool out_of_order = rank < *highest;
        *highest = MAX(*highest, rank);
        if (!out_of_order && old != NULL && slot_identical(*old, leaf->slots[i]))
            continue;
        change_node *c = add_found_member(t, home, end, key, old, &leaf->slots[i]);
        if (c == NULL)
            return STATE_ERR_NOMEM;
        c->readded = c->sorted = out_of_order;
    }
    return STATE_OK;
}

static state_status compare_members(change_tree *t, change_node *home) {
    const node *before = home->before->as.node, *after = home->target->after->as.node;
    change_node **end = &home->children;
    uint64_t highest = 0;
    leaf_pair pair;
    for (uint64_t at = 0; next_unshared_leaf(after, before, at, &pair); at = pair.leaf.end)
        if (pair.leaf.node->count > 0)
            TRY(compare_leaf_members(t, home, &end, pair.leaf.node, &highest));
    for (delta d = delta_of(before, after); delta_next(&d);)
        if (d.after == NULL &&
            add_found_member(t, home, &end, delta_key(&d), d.before, NULL) == NULL)
            return STATE_ERR_NOMEM;
    return STATE_OK;
}

static state_status adopt_differences(change_tree *t, change_node *home, const differences *found) {
    typedef change_node *change_ref;
    change_ref *made = arena_alloc(&t->memory, (found->count + 1) * sizeof(change_ref));
    change_node **end = &home->children;
    for (size_t i = 0; made != NULL && i < found->count; i++) {
        const difference *d = &found->items[i];
        const bool existed = d->kind != ITEM_INSERTED && d->kind != ITEM_ARRIVED;
        const bool exists = d->kind != ITEM_REMOVED && d->kind != ITEM_LEFT;
        made[i] = add_found(
            t, home, &end, existed ? array_find(home->before->as.node, d->before, NULL) : NULL,
            exists ? array_find(home->target->after->as.node, d->after, NULL) : NULL);
        if (made[i] == NULL)
            return STATE_ERR_NOMEM;
        made[i]->before_index = d->before;
        made[i]->after_index = d->after;
        if ((d->kind == ITEM_LEFT || d->kind == ITEM_ARRIVED) && d->other < i) {
            change_node *from = made[existed ? i : d->other], *to = made[existed ? d->other : i];
            from->target = to;
            to->source = from;
            from->replaced = true;
            changes_list_home(t, from);
        }
    }
    return made != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

static state_status compare_items(change_tree *t, change_node *home) {
    differences found = {0};
    state_status status =
        compare_arrays(value_of(home->before), value_of(home->target->after), NULL, &found);
    if (status == STATE_OK)
        status = adopt_differences(t, home, &found);
    VECTOR_FREE(&found);
    return status;
}

/* In a long comparison, a pair that is met again, like a shared part, is replaced whole. */
static state_status compare_replaced(change_tree *t, repetition *pairs) {
    const size_t most = t->size + COMPARED_MAX;
    for (change_node *home = t->root; home != NULL && t->size < most; home = home->next_home) {
        const slot *before = home->before, *after = home->target->after;
        if (!home->replaced || home->compared || !slot_is_node(*before) ||
            slot_tag(*before) != slot_tag(*after))
            continue;
        if (repetition_at(pairs, value_of(before), value_of(after), 0))
            continue;
        (void)repetition_count(pairs, false, (uint64_t)STEPS_TO_OPEN * after->as.node->height);
        home->compared = true;
        home->reordered = false;
        if (before->as.node != after->as.node)
            TRY(slot_tag(*before) == TAG_OBJECT ? compare_members(t, home)
                                                : compare_items(t, home));
    }
    return STATE_OK;
}

state_status changes_build_deep(change_tree *t) {
    TRY(changes_build(t));
    repetition pairs = {0};
    const state_status status = compare_replaced(t, &pairs);
    repetition_free(&pairs);
    if (status != STATE_OK)
        t->root = NULL;
    return status;
}

void changes_free(change_tree *t) {
    arena_free(&t->memory);
    node_map_free(&t->arrays);
    t->root = NULL;
}

/* Lists */

static bool is_edited_array(const change_node *home) {
    return !home->replaced && slot_tag(*home->before) == TAG_ARRAY;
}

static state_status index_arrays(change_tree *t) {
    size_t count = 0;
    for (const change_node *home = t->root; home != NULL; home = home->next_home)
        count += is_edited_array(home);
    TRY(node_map_reset(&t->arrays, count));
    for (const change_node *home = t->root; home != NULL; home = home->next_home)
        if (is_edited_array(home))
            node_map_put(&t->arrays, home->target->after->as.node, (size_t)(uintptr_t)home);
    return STATE_OK;
}

/* Arrays are found by their nodes, so it does not matter by what path or link a caller came. */
state_status changes_of_array(change_tree *t, state_value before, state_value after,
                              const change_node **out) {
    *out = NULL;
    if (t->record == NULL || value_kind(before) != TAG_ARRAY || value_kind(after) != TAG_ARRAY)
        return STATE_OK;
    TRY(changes_build(t));
    const change_node *home = t->root;
    size_t passed = 0;
    while (home != NULL && passed++ < FEW_HOMES &&
           !(is_edited_array(home) && home->target->after->as.node == value_node(after)))
        home = home->next_home;
    if (passed > FEW_HOMES) {
        if (t->arrays.entries.capacity == 0)
            TRY(index_arrays(t));
        const size_t *found = node_map_get(&t->arrays, value_node(after));
        home = found != NULL ? value_pointer(value_make(TAG_MISSING, *found, 0)) : NULL;
    }
    if (home != NULL && home->before->as.node == value_node(before))
        *out = home;
    return STATE_OK;
}

static difference_kind difference_at(const change_node *c) {
    if (c->source == c)
        return ITEM_REPLACED;
    if (c->existed)
        return c->target != NULL && c->target->parent == c->parent ? ITEM_LEFT : ITEM_REMOVED;
    return c->source != NULL && c->source->parent == c->parent ? ITEM_ARRIVED : ITEM_INSERTED;
}

state_status change_list_differences(const change_node *array, differences *out) {
    if (!VECTOR_RESERVE(out, array->child_count))
        return STATE_ERR_NOMEM;
    uint32_t number = 0;
    for (change_node *c = array->children; c != NULL; c = c->next)
        c->number = number++;
    for (const change_node *c = array->children; c != NULL; c = c->next) {
        const difference_kind kind = difference_at(c);
        const change_node *other = kind == ITEM_LEFT      ? c->target
                                   : kind == ITEM_ARRIVED ? c->source
                                                          : c;
        ASSUME(out->items != NULL);
        out->items[out->count++] =
            (difference){kind, (uint32_t)c->before_index, (uint32_t)c->after_index, other->number};
    }
    return STATE_OK;
}

static bool has_moves(const change_node *array) {
    for (const change_node *c = array->children; c != NULL; c = c->next)
        if (difference_at(c) == ITEM_LEFT)
            return true;
    return false;
}

/* Where nothing moves, each edit finds all before it as it will be, and so has its later index. */
static state_status list_edits_in_order(const change_node *array, edit_script *out) {
    if (!VECTOR_RESERVE(out, array->child_count))
        return STATE_ERR_NOMEM;
    for (const change_node *c = array->children; c != NULL; c = c->next) {
        const edit_kind kind = c->source == c ? EDIT_UPDATE
                               : c->existed   ? EDIT_REMOVE
                                              : EDIT_INSERT;
        const size_t index = (size_t)c->after_index;
        ASSUME(out->items != NULL);
        if (kind != EDIT_UPDATE || !slots_equal(c->before, c->after))
            out->items[out->count++] = (edit){kind, index, kind == EDIT_UPDATE ? index : 0,
                                              value_of(c->before), value_of(c->after)};
    }
    return STATE_OK;
}

state_status change_list_edits(const change_node *array, edit_script *out) {
    if (!has_moves(array))
        return list_edits_in_order(array, out);
    differences found = {0};
    state_status status = change_list_differences(array, &found);
    if (status == STATE_OK)
        status =
            align_differences(value_of(array->before), value_of(array->target->after), &found, out);
    VECTOR_FREE(&found);
    return status;
}
