#include "draft/handle.h"

enum { LEFT, RIGHT };

static int side_of(const handle *h) {
    return h->above->below[RIGHT] == h ? RIGHT : LEFT;
}

static void hang(handle *above, int side, handle *h) {
    above->below[side] = h;
    if (h != NULL)
        h->above = above;
}

static void rotate_up(handle *h) {
    handle *above = h->above;
    handle *top = above->above;
    const int side = side_of(h);
    handle *inner = h->below[!side];
    const uint64_t offset = h->offset;

    h->offset += above->offset;
    above->offset = -offset;
    if (inner != NULL)
        inner->offset += offset;

    if (top != NULL)
        top->below[side_of(above)] = h;
    h->above = top;
    hang(above, side, inner);
    hang(h, !side, above);
}

/* Brings `h` to the top, where its offset is its position. */
static void splay(handle *h) {
    while (h->above != NULL) {
        if (h->above->above != NULL)
            rotate_up(side_of(h) == side_of(h->above) ? h->above : h);
        rotate_up(h);
    }
    h->parent->children = h;
}

static int compare(handle_name name, uint64_t position, const handle *h) {
    if (name.position != position)
        return name.position < position ? -1 : 1;
    return word_is_hash(position) ? span_compare(name.key, h->key) : 0;
}

/* Brings the child of that name to the top, or else one next to it. Tells how the name compares. */
static int splay_near(handle *parent, handle_name name) {
    handle *h = parent->children;
    for (uint64_t position = h->offset;; position += h->offset) {
        const int order = compare(name, position, h);
        if (order == 0 || h->below[order > 0] == NULL) {
            splay(h);
            return order;
        }
        h = h->below[order > 0];
    }
}

handle *handle_find(handle *parent, handle_name name) {
    return parent->children != NULL && splay_near(parent, name) == 0 ? parent->children : NULL;
}

void handle_attach(handle *parent, handle *child, handle_name name) {
    child->parent = parent;
    child->above = child->below[LEFT] = child->below[RIGHT] = NULL;
    child->offset = name.position;
    child->key = name.key;
    if (parent->children != NULL) {
        const int side = splay_near(parent, name) > 0 ? RIGHT : LEFT;
        handle *near = parent->children;
        handle *beyond = near->below[side];
        near->offset -= name.position;
        if (beyond != NULL)
            beyond->offset += near->offset;
        near->below[side] = NULL;
        hang(child, !side, near);
        hang(child, side, beyond);
    }
    parent->children = child;
}

void handle_detach(handle *child) {
    splay(child);
    handle *left = child->below[LEFT];
    handle *right = child->below[RIGHT];
    for (int side = LEFT; side <= RIGHT; side++) {
        if (child->below[side] != NULL) {
            child->below[side]->above = NULL;
            child->below[side]->offset += child->offset;
        }
    }
    child->parent->children = right;
    if (left != NULL) {
        while (left->below[RIGHT] != NULL)
            left = left->below[RIGHT];
        splay(left);
        hang(left, RIGHT, right);
        if (right != NULL)
            right->offset -= left->offset;
    }
    child->parent = NULL;
}

void handle_detach_children(handle *parent) {
    while (parent->children != NULL)
        handle_detach(parent->children);
}

uint64_t handle_position(handle *child) {
    splay(child);
    return child->offset;
}

void handle_shift(handle *parent, size_t index, int change) {
    if (parent->children == NULL)
        return;
    const bool top_moves = splay_near(parent, name_of_index(index)) <= 0;
    handle *top = parent->children;
    const uint64_t step = (uint64_t)change;
    if (top_moves)
        top->offset += step;
    if (top_moves && top->below[LEFT] != NULL)
        top->below[LEFT]->offset -= step;
    if (!top_moves && top->below[RIGHT] != NULL)
        top->below[RIGHT]->offset += step;
}
