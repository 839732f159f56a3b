#include "value/delta.h"

#include "value/object.h"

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

/* For any two trees. It goes back to their roots for each stretch that they share. */
NOINLINE static bool search_apart(const node *container, const node *other_container,
                                  uint64_t position, leaf_pair *out) {
    const stretch tree = tree_of(container);
    const stretch other_tree = other_container != NULL ? tree_of(other_container) : (stretch){0};
    stretch mine = tree;
    stretch other = other_tree;
    while (position < tree.end) {
        ASSUME(mine.node != NULL);
        if (position < other.start || position >= other.end)
            other = position < other_tree.end ? other_tree : (stretch){0};
        if (other.node != NULL)
            other = tree_descend(other, position, node_level(mine.node));

        if (mine.node == other.node && mine.start == other.start) {
            position = mine.end;
            mine = tree;
            other = other_tree;
        } else if (mine.node->kind != NODE_BRANCH) {
            out->leaf = mine;
            out->other = other;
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

typedef enum { ALL_SHARED, AT_LAST_LEAVES, AT_LEAVES, OUT_OF_STEP } step_search;

static unsigned first_unlike_child(const node *a, const node *b, unsigned i) {
    while (i < a->count && a->slots[i].as.node == b->slots[i].as.node)
        i++;
    return i;
}

/*
 * For two branches that start together, as far as their children do, which they all do where values
 * were only overwritten. It moves *position past what they share.
 */
static step_search search_in_step(const node *a, const node *b, uint64_t start, uint64_t *position,
                                  leaf_pair *out) {
    if (b->kind != NODE_BRANCH || a->level != b->level || a->count != b->count)
        return OUT_OF_STEP;
    uint64_t offset = *position - start;
    unsigned i = branch_find(a, &offset);
    if (child_start(a, i) != child_start(b, i))
        return OUT_OF_STEP;

    step_search found = ALL_SHARED;
    for (; (i = first_unlike_child(a, b, i)) < a->count && found == ALL_SHARED; i++) {
        const slot mine = a->slots[i];
        const slot other = b->slots[i];
        const uint64_t first = start + child_start(a, i);
        *position = MAX(*position, first);
        if (mine.meta != other.meta || first != start + child_start(b, i))
            return OUT_OF_STEP;
        if (a->level > 1) {
            found = search_in_step(mine.as.node, other.as.node, first, position, out);
        } else {
            out->leaf = (stretch){mine.as.node, first, start + slot_aux(mine)};
            out->other = (stretch){other.as.node, first, start + slot_aux(mine)};
            found = AT_LAST_LEAVES;
        }
    }
    return found == AT_LAST_LEAVES && i < a->count ? AT_LEAVES : found;
}

bool next_unshared_leaf(const node *container, const node *other_container, uint64_t position,
                        leaf_pair *out) {
    const stretch tree = tree_of(container);
    step_search found = position < tree.end ? OUT_OF_STEP : ALL_SHARED;
    if (found == OUT_OF_STEP && tree.node->kind == NODE_BRANCH && other_container != NULL)
        found = search_in_step(tree.node, tree_of(other_container).node, 0, &position, out);
    out->is_last = found == AT_LAST_LEAVES;
    if (found == OUT_OF_STEP)
        return search_apart(container, other_container, position, out);
    return found != ALL_SHARED;
}

static size_t length_of(const node *container) {
    return container != NULL ? node_length(container) : 0;
}

/* Moves on to the next leaves of two arrays. The longer leads, since it has every index. */
NOINLINE static bool next_item_leaves(delta *d, bool grew) {
    const node *longer = grew ? d->new_root : d->old_root;
    leaf_pair next;
    if (d->at_last_leaf ||
        !next_unshared_leaf(longer, grew ? d->old_root : d->new_root, d->position, &next))
        return false;
    d->position = MAX(d->position, next.leaf.start);
    d->leaf = next.leaf.node;
    d->next = (uint8_t)(d->position - next.leaf.start);
    d->other = next.other.node;
    d->other_next = (uint8_t)(d->position - next.other.start);
    d->at_last_leaf = next.is_last;
    return true;
}

/* Moves past the items that the two leaves have in common. False if either has then run out. */
static bool skip_shared_items(delta *d) {
    if (d->leaf == NULL)
        return false;
    unsigned left = (unsigned)d->leaf->count - d->next;
    if (d->other == NULL)
        return left > 0;
    left = MIN(left, (unsigned)d->other->count - d->other_next);
    const slot *mine = &d->leaf->slots[d->next];
    const slot *other = &d->other->slots[d->other_next];
    uint8_t same = 0;
    while (same < left && slot_identical(mine[same], other[same]))
        same++;
    d->next += same;
    d->other_next += same;
    d->position += same;
    return same < left;
}

static bool next_item(delta *d) {
    const bool grew = d->new_root != NULL && node_length(d->new_root) >= length_of(d->old_root);
    while (!skip_shared_items(d))
        if (!next_item_leaves(d, grew))
            return false;
    const slot *mine = &d->leaf->slots[d->next++];
    const slot *other = d->other != NULL ? &d->other->slots[d->other_next++] : NULL;
    d->index = (size_t)d->position++;
    d->before = grew ? other : mine;
    d->after = grew ? mine : other;
    return true;
}

/* Moves on to the next leaf of an object. */
NOINLINE static bool next_member_leaf(delta *d, const node *object, const node *other_object) {
    leaf_pair next;
    if (object == NULL || d->at_last_leaf ||
        !next_unshared_leaf(object, other_object, d->position, &next))
        return false;
    const node *other = next.other.node;
    d->position = next.leaf.end;
    d->leaf = next.leaf.node;
    d->next = 0;
    d->other = other;
    d->other_next = 0;
    d->same_keys = other != NULL && shapes_equal(d->leaf->shape, other->shape);
    d->at_last_leaf = next.is_last;
    return true;
}

/*
 * What the other object has for a key. Where a few keys came or went, the rest are still in the
 * leaf at the same place, and in the same order, so the index is seldom needed.
 */
static const slot *find_nearby(delta *d, const node *other_object, unsigned i) {
    const hashed_key key = shape_key(d->leaf->shape, i);
    for (unsigned k = d->other_next; d->other != NULL && k < d->other->count; k++) {
        if (shape_has_at(d->other->shape, k, &key)) {
            d->other_next = (uint8_t)(k + 1);
            return &d->other->slots[k];
        }
    }
    return other_object != NULL ? object_find(other_object, &key, NULL) : NULL;
}

/* The next member of `object` in a leaf that is not shared, and what the other has for its key. */
static bool next_member(delta *d, const node *object, const node *other_object, const slot **mine,
                        const slot **other) {
    while (d->leaf == NULL || d->next == d->leaf->count)
        if (!next_member_leaf(d, object, other_object))
            return false;
    const unsigned i = d->next++;
    *mine = &d->leaf->slots[i];
    *other = d->same_keys ? &d->other->slots[i] : find_nearby(d, other_object, i);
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
        d->at_last_leaf = false;
    }
    while (d->phase == VISIT_OLD_KEYS &&
           next_member(d, d->old_root, d->new_root, &d->before, &d->after))
        if (d->after == NULL)
            return true;
    return false;
}
