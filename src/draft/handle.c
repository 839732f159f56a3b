#include "draft/handle.h"

enum { LEFT, RIGHT };
enum { SHALLOW = 24 };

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
    ASSUME(h->parent != NULL);
    while (h->above != NULL) {
        if (h->above->above != NULL)
            rotate_up(side_of(h) == side_of(h->above) ? h->above : h);
        rotate_up(h);
    }
    h->parent->children = h;
}

/* Ends at the child of that name, which it then returns, or at the gap. Tells how deep that was. */
static ALWAYS_INLINE handle *descend(const handle *parent, const handle_name *name, handle_gap *gap,
                                     unsigned *depth) {
    handle *above = NULL;
    uint64_t position = 0;
    int side = LEFT;
    *depth = 0;
    for (handle *h = parent->children; h != NULL; h = h->below[side], ++*depth) {
        position += h->offset;
        side = name->position > position;
        if (name->position == position) {
            const int order = word_is_hash(position) ? span_compare(name->key, h->key) : 0;
            if (order == 0)
                return h;
            side = order > 0;
        }
        above = h;
    }
    gap->above = above;
    gap->position = position;
    gap->side = side;
    return NULL;
}

handle *handle_seek(handle *parent, const handle_name *name, handle_gap *gap) {
    unsigned depth;
    handle *found = descend(parent, name, gap, &depth);
    if (LIKELY(depth <= SHALLOW))
        return found;
    splay(found != NULL ? found : gap->above);
    return descend(parent, name, gap, &depth);
}

void handle_fill(handle *parent, const handle_gap *gap, handle *child, const handle_name *name) {
    child->parent = parent;
    child->above = gap->above;
    child->below[LEFT] = child->below[RIGHT] = NULL;
    child->offset = name->position - gap->position;
    child->key.bytes = name->key.bytes;
    child->key.length = name->key.length;
    *(gap->above != NULL ? &gap->above->below[gap->side] : &parent->children) = child;
}

void handle_attach(handle *parent, handle *child, handle_name name) {
    handle_gap gap = {0};
    (void)handle_seek(parent, &name, &gap);
    handle_fill(parent, &gap, child, &name);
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
    const handle_name name = name_of_index(index);
    handle_gap gap;
    handle *found = handle_seek(parent, &name, &gap);
    handle *top = found != NULL ? found : gap.above;
    splay(top);
    const bool top_moves = top->offset >= index;
    const uint64_t step = (uint64_t)change;
    if (top_moves)
        top->offset += step;
    if (top_moves && top->below[LEFT] != NULL)
        top->below[LEFT]->offset -= step;
    if (!top_moves && top->below[RIGHT] != NULL)
        top->below[RIGHT]->offset += step;
}
