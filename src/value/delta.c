#include "value/delta.h"

#include "value/object.h"

enum { VISIT_ITEMS, VISIT_NEW_KEYS, VISIT_OLD_KEYS, VISITED };

/* The first child from `i` on that the other branch does not have in the same place, or `count`. */
static unsigned skip_shared_children(stretch mine, stretch other, unsigned i) {
    if (other.node == NULL || node_level(other.node) != mine.node->level)
        return i;
    uint64_t offset = mine.start + child_start(mine.node, i) - other.start;
    unsigned k = branch_find(other.node, &offset);
    if (offset != 0)
        return i;
    while (i < mine.node->count && k < other.node->count &&
           mine.node->slots[i].as.node == other.node->slots[k].as.node &&
           mine.start + slot_aux(mine.node->slots[i]) ==
               other.start + slot_aux(other.node->slots[k])) {
        i++;
        k++;
    }
    return i;
}

bool next_unshared_leaf(const node *container, const node *other_container, uint64_t position,
                        stretch *leaf, stretch *other_leaf) {
    const stretch tree = tree_of(container);
    const stretch other_tree = other_container != NULL ? tree_of(other_container) : (stretch){0};
    stretch mine = tree;
    stretch other = other_tree;
    while (position < tree.end) {
        if (position < other.start || position >= other.end)
            other = position < other_tree.end ? other_tree : (stretch){0};
        if (other.node != NULL)
            other = tree_descend(other, position, node_level(mine.node));

        if (mine.node == other.node && mine.start == other.start) {
            position = mine.end;
            mine = tree;
            other = other_tree;
        } else if (mine.node->kind != NODE_BRANCH) {
            *leaf = mine;
            *other_leaf = other;
            return true;
        } else {
            uint64_t offset = position - mine.start;
            const unsigned first = branch_find(mine.node, &offset);
            const unsigned i = offset == 0 ? skip_shared_children(mine, other, first) : first;
            if (i > first)
                position = mine.start + child_start(mine.node, i);
            if (i == mine.node->count)
                other = other_tree;
            mine = i < mine.node->count ? stretch_child(mine, i) : tree;
        }
    }
    return false;
}

static size_t length_of(const node *container) {
    return container != NULL ? node_length(container) : 0;
}

static bool is_object(const node *container) {
    return container != NULL && (container->kind == NODE_MEMBERS || container->kind == NODE_TABLE);
}

delta delta_of(const node *before, const node *after) {
    const bool keyed = is_object(before) || is_object(after);
    return (delta){.old_root = before,
                   .new_root = after,
                   .phase = before == after ? VISITED
                            : keyed         ? VISIT_NEW_KEYS
                                            : VISIT_ITEMS};
}

/* Moves on to the next leaves of two arrays. The longer leads, since it has every index. */
NOINLINE static bool next_item_leaves(delta *d, bool grew) {
    const node *longer = grew ? d->new_root : d->old_root;
    stretch leaf;
    stretch other;
    if (!next_unshared_leaf(longer, grew ? d->old_root : d->new_root, d->position, &leaf, &other))
        return false;
    d->position = MAX(d->position, leaf.start);
    d->leaf = leaf.node;
    d->next = (uint8_t)(d->position - leaf.start);
    d->other = other.node;
    d->other_next = (uint8_t)(d->position - other.start);
    return true;
}

static bool next_item(delta *d) {
    const bool grew = d->new_root != NULL && node_length(d->new_root) >= length_of(d->old_root);
    for (;;) {
        if ((d->leaf == NULL || d->next == d->leaf->count ||
             (d->other != NULL && d->other_next == d->other->count)) &&
            !next_item_leaves(d, grew))
            return false;
        const slot *mine = &d->leaf->slots[d->next++];
        const slot *other = d->other != NULL ? &d->other->slots[d->other_next++] : NULL;
        d->index = (size_t)d->position++;
        if (other == NULL || !slot_identical(*mine, *other)) {
            d->before = grew ? other : mine;
            d->after = grew ? mine : other;
            return true;
        }
    }
}

/* Moves on to the next leaf of an object. `other` is set if it has the same keys. */
NOINLINE static bool next_member_leaf(delta *d, const node *object, const node *other_object) {
    stretch leaf;
    stretch other;
    if (object == NULL || !next_unshared_leaf(object, other_object, d->position, &leaf, &other))
        return false;
    d->position = leaf.end;
    d->leaf = leaf.node;
    d->next = 0;
    d->other =
        other.node != NULL && shapes_equal(leaf.node->shape, other.node->shape) ? other.node : NULL;
    return true;
}

/* The next member of `object` in a leaf that is not shared, and what the other has for its key. */
static bool next_member(delta *d, const node *object, const node *other_object, const slot **mine,
                        const slot **other) {
    while (d->leaf == NULL || d->next == d->leaf->count)
        if (!next_member_leaf(d, object, other_object))
            return false;
    const unsigned i = d->next++;
    *mine = &d->leaf->slots[i];
    if (d->other != NULL) {
        *other = &d->other->slots[i];
    } else {
        const hashed_key key = shape_key(d->leaf->shape, i);
        *other = other_object != NULL ? object_find(other_object, &key, NULL) : NULL;
    }
    return true;
}

bool delta_next(delta *d) {
    if (d->phase == VISIT_ITEMS)
        return next_item(d);

    if (d->phase == VISIT_NEW_KEYS) {
        while (next_member(d, d->new_root, d->old_root, &d->after, &d->before)) {
            d->added += d->before == NULL;
            if (d->before == NULL || !slot_identical(*d->before, *d->after))
                return true;
        }
        const bool lost = length_of(d->old_root) + d->added > length_of(d->new_root);
        d->phase = lost ? VISIT_OLD_KEYS : VISITED;
        d->leaf = NULL;
        d->position = 0;
    }
    while (d->phase == VISIT_OLD_KEYS &&
           next_member(d, d->old_root, d->new_root, &d->before, &d->after))
        if (d->after == NULL)
            return true;
    return false;
}
