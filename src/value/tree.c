#include "value/tree.h"

#include "base/error.h"
#include "value/open.h"

/* A node with fewer slots than this looks for a neighbour to share with. */
enum { THIN = FANOUT / 4 };

static slot chunk(node *n, uint64_t aux) {
    return slot_pointing(TAG_CHUNK, &n->counted, aux);
}

/* While a branch's children move about, each has its own width in place of its end. */
static void ends_to_widths(node *branch) {
    for (unsigned i = branch->count; i-- > 1;)
        slot_set_aux(&branch->slots[i], slot_aux(branch->slots[i]) - child_start(branch, i));
}

/* Returns the width of the whole. */
static uint64_t widths_to_ends(node *branch) {
    uint64_t end = 0;
    for (unsigned i = 0; i < branch->count; i++) {
        end += slot_aux(branch->slots[i]);
        slot_set_aux(&branch->slots[i], end);
    }
    return end;
}

const node *next_leaf(const node *container, uint64_t *position) {
    const stretch tree = tree_of(container);
    if (*position >= tree.end)
        return NULL;
    const stretch leaf = tree_descend(tree, *position, 0);
    *position = leaf.end;
    return leaf.node;
}

state_status leaf_list_add(leaf_list *leaves, node *leaf, uint64_t width) {
    if (leaf == NULL)
        return STATE_ERR_NOMEM;
    if (VECTOR_PUSH(leaves, chunk(leaf, width)))
        return STATE_OK;
    slot_release(chunk(leaf, 0));
    return STATE_ERR_NOMEM;
}

/* Replaces the nodes of the list with their parents. After a failure it has those that are left. */
static state_status build_level(leaf_list *nodes, unsigned level) {
    const size_t count = nodes->count;
    nodes->count = 0;
    for (size_t first = 0; first < count; first += FANOUT) {
        const unsigned children = (unsigned)MIN(count - first, FANOUT);
        node *branch = node_new(NODE_BRANCH, children);
        if (branch == NULL) {
            slots_release(nodes->items + first, count - first);
            return STATE_ERR_NOMEM;
        }
        memcpy(branch->slots, nodes->items + first, children * sizeof(slot));
        branch->count = (uint8_t)children;
        branch->level = level;
        nodes->items[nodes->count++] = chunk(branch, widths_to_ends(branch));
        node_summarize(branch);
    }
    return STATE_OK;
}

state_status tree_build(leaf_list *leaves, state_status status, slot *root) {
    for (unsigned level = 1; status == STATE_OK && leaves->count > 1; level++)
        status = build_level(leaves, level);
    *root = slot_missing();
    if (status == STATE_OK && leaves->count > 0)
        *root = leaves->items[0];
    else
        slots_release(leaves->items, leaves->count);
    VECTOR_FREE(leaves);
    return status;
}

/* The left one of child `i` and the smaller of its neighbours. */
static unsigned pair_with_neighbour(const node *parent, unsigned i) {
    if (i == 0 || i + 1 == parent->count)
        return i > 0 ? i - 1 : 0;
    return parent->slots[i - 1].as.node->count <= parent->slots[i + 1].as.node->count ? i - 1 : i;
}

/* Takes child `gone` out of the pair at `left`, and gives the other the range of both. */
static slot take_from_pair(node *parent, unsigned left, unsigned gone) {
    const uint64_t end = slot_aux(parent->slots[left + 1]);
    const slot taken = open_take(parent, gone);
    slot_set_aux(&parent->slots[left], end);
    return taken;
}

/* Opens children `i` and `i + 1` with room for the left to have `count` slots of the two. */
static state_status open_pair(ledger *l, node *parent, unsigned i, unsigned count) {
    const unsigned had = parent->slots[i].as.node->count;
    open_mark(parent, i);
    open_mark(parent, i + 1);
    return node_thaw(l, &parent->slots[i], count > had ? count - had : 0) != NULL &&
                   node_thaw(l, &parent->slots[i + 1], had > count ? had - count : 0) != NULL
               ? STATE_OK
               : STATE_ERR_NOMEM;
}

/* Joins a thin branch to its neighbour, or evens the two out if they do not fit in one. */
static state_status fill_branch(ledger *l, node *parent, unsigned thin) {
    const unsigned i = pair_with_neighbour(parent, thin);
    const unsigned total =
        (unsigned)parent->slots[i].as.node->count + parent->slots[i + 1].as.node->count;
    const unsigned count = total <= FANOUT ? total : total / 2;
    TRY(open_pair(l, parent, i, count));

    node *left = parent->slots[i].as.node;
    node *right = parent->slots[i + 1].as.node;
    ends_to_widths(left);
    ends_to_widths(right);
    open_balance(left, right, count);
    slot_set_aux(&parent->slots[i], child_start(parent, i) + widths_to_ends(left));
    widths_to_ends(right);
    if (right->count == 0)
        node_free_shell(take_from_pair(parent, i, i + 1).as.node);
    return STATE_OK;
}

/* Lets the only child of an open root take its place. */
static state_status lower_root(ledger *l, slot *root) {
    while (root->as.node->kind == NODE_BRANCH && root->as.node->count == 1) {
        node *branch = root->as.node;
        node *child = node_thaw(l, &branch->slots[0], 0);
        if (child == NULL)
            return STATE_ERR_NOMEM;
        open_succeed(child, branch);
        node_free_shell(branch);
        root->as.node = child;
    }
    return STATE_OK;
}

state_status spine_open(ledger *l, slot *root, uint64_t width, uint64_t position, spine_use use,
                        spine *s) {
    slot *place = root;
    unsigned depth = 0;
    for (const node *n = root->as.node; n->kind == NODE_BRANCH;) {
        uint64_t offset = position;
        const unsigned i = branch_find(n, &offset);
        const node *child = n->slots[i].as.node;
        const bool is_thin = use == FOR_REMOVAL && n->level > 1 && child->count < THIN;
        node *branch = open_through(l, place, i);
        if (branch == NULL)
            return STATE_ERR_NOMEM;
        if (use != FOR_OVERWRITE)
            open_reshape(branch);
        if (UNLIKELY(is_thin)) {
            TRY(fill_branch(l, branch, i));
            if (place == root)
                TRY(lower_root(l, root));
            n = place->as.node;
            continue;
        }
        s->places[depth] = place;
        s->taken[depth++] = (uint8_t)i;
        place = &branch->slots[i];
        position = offset;
        n = child;
    }
    s->places[depth] = place;
    s->depth = depth;
    s->width = width;
    s->offset = position;
    return STATE_OK;
}

state_status spine_extend(ledger *l, slot *root, uint64_t width, spine *s) {
    slot *place = root;
    unsigned depth = 0;
    for (; place->as.node->kind == NODE_BRANCH; depth++) {
        const unsigned last = place->as.node->count - 1U;
        node *branch = open_through(l, place, last);
        if (branch == NULL)
            return STATE_ERR_NOMEM;
        branch->flags |= NODE_RESHAPED; /* but as dense as it was, since only its end moves */
        s->places[depth] = place;
        s->taken[depth] = (uint8_t)last;
        place = &branch->slots[last];
        place->meta += UINT64_C(1) << AUX_SHIFT;
    }
    s->places[depth] = place;
    s->depth = depth;
    s->width = width + 1;
    return STATE_OK;
}

node *open_leaf(ledger *l, slot *container, uint64_t position) {
    const uint64_t width = tree_of(container->as.node).end;
    slot *root = container;
    if (container->as.node->kind == NODE_TABLE) {
        node *table = open_through(l, container, TABLE_MEMBERS);
        if (table == NULL)
            return NULL;
        root = &table->slots[TABLE_MEMBERS];
    }
    spine s;
    if (spine_open(l, root, width, position, FOR_OVERWRITE, &s) != STATE_OK)
        return NULL;
    return node_thaw(l, spine_leaf(&s), 0);
}

uint64_t spine_leaf_width(const spine *s) {
    if (s->depth == 0)
        return s->width;
    const unsigned above = s->depth - 1;
    return slot_aux(*spine_leaf(s)) - child_start(s->places[above]->as.node, s->taken[above]);
}

void spine_widen(spine *s, int change) {
    const uint64_t step = (uint64_t)change << AUX_SHIFT;
    s->width += (uint64_t)change;
    for (unsigned d = 0; d < s->depth; d++) {
        node *branch = s->places[d]->as.node;
        for (unsigned i = s->taken[d], count = branch->count; i < count; i++)
            branch->slots[i].meta += step;
    }
}

/* Puts a new root above the old one and `added`, its neighbour. */
static state_status raise_root(ledger *l, const spine *s, slot added) {
    slot *root = s->places[0];
    if (node_level(root->as.node) == TREE_LEVELS)
        return FAIL(STATE_ERR_NOMEM, "out of memory: a container has outgrown its tree");
    node *left = node_thaw(l, root, 0);
    node *top = left != NULL ? open_new(NODE_BRANCH, 2) : NULL;
    if (top == NULL)
        return STATE_ERR_NOMEM;
    top->level = node_level(left) + 1;
    open_insert(top, 0, chunk(left, s->width - slot_aux(added)));
    open_insert(top, 1, added);
    widths_to_ends(top);
    open_succeed(top, left);
    root->as.node = top;
    return STATE_OK;
}

/* Inserts *added after child `i`, out of whose range it comes. It becomes any new neighbour. */
static state_status branch_add(ledger *l, slot *place, unsigned i, slot *added, bool append) {
    const bool full = place->as.node->count == FANOUT;
    node *branch = node_thaw(l, place, !full);
    if (branch == NULL)
        return STATE_ERR_NOMEM;
    ends_to_widths(branch);
    slot_set_aux(&branch->slots[i], slot_aux(branch->slots[i]) - slot_aux(*added));
    if (full) {
        node *right = open_split(branch, i + 1, *added, append);
        if (right == NULL)
            return STATE_ERR_NOMEM;
        *added = chunk(right, widths_to_ends(right));
    } else {
        open_insert(branch, i + 1, *added);
        *added = slot_missing();
    }
    widths_to_ends(branch);
    return STATE_OK;
}

state_status spine_add_leaf(ledger *l, spine *s, node *leaf, uint64_t width, bool append) {
    slot added = chunk(leaf, width);
    state_status status = STATE_OK;
    for (unsigned d = s->depth; d-- > 0 && status == STATE_OK && slot_is_node(added);)
        status = branch_add(l, s->places[d], s->taken[d], &added, append);
    if (status == STATE_OK && slot_is_node(added))
        status = raise_root(l, s, added);

    /* The loose node may have slots whose counts are deferred, so it has to wait for the rest. */
    if (status != STATE_OK)
        ledger_drop(l, added);
    return status;
}

static state_status join_leaves(ledger *l, node *parent, unsigned i, unsigned total) {
    TRY(open_pair(l, parent, i, total));
    node *left = parent->slots[i].as.node;
    node *right = parent->slots[i + 1].as.node;
    if (left->kind == NODE_MEMBERS) {
        shape *keys;
        TRY(shape_joined(left->shape, right->shape, &keys));
        TRY(node_set_shape(l, left, keys));
    }
    open_balance(left, right, total);
    return STATE_OK;
}

/* Drops child `gone` of the pair at `left` under the leaf's parent. */
static state_status drop_from_pair(ledger *l, const spine *s, unsigned left, unsigned gone) {
    if (!ledger_reserve(l))
        return STATE_ERR_NOMEM;
    ledger_drop(l, take_from_pair(s->places[s->depth - 1]->as.node, left, gone));
    return lower_root(l, s->places[0]);
}

state_status spine_drop_leaf(ledger *l, spine *s) {
    const unsigned gone = s->taken[s->depth - 1];
    return drop_from_pair(l, s, pair_with_neighbour(s->places[s->depth - 1]->as.node, gone), gone);
}

state_status spine_mend(ledger *l, spine *s) {
    const unsigned count = spine_leaf(s)->as.node->count;
    if (s->depth == 0 || count >= THIN)
        return STATE_OK;
    if (count == 0)
        return spine_drop_leaf(l, s);

    node *parent = s->places[s->depth - 1]->as.node;
    const unsigned i = pair_with_neighbour(parent, s->taken[s->depth - 1]);
    const unsigned total =
        (unsigned)parent->slots[i].as.node->count + parent->slots[i + 1].as.node->count;
    if (total > FANOUT)
        return STATE_OK;
    TRY(join_leaves(l, parent, i, total));
    return drop_from_pair(l, s, i, i + 1);
}
