/*
 * Markers: the few children of a container that somebody follows. A marker in an array stays with
 * its item while others come and go before it, as an editor's marker stays with its text.
 *
 * The markers of one container are a splay tree. Each stores its position as an offset from that of
 * the marker above it, so all that follow an insertion move in O(log n). A position is an index, or
 * the word of a key. A search splays only if it went deep, since rotations cost more than they save
 * when the searches come in no order.
 *
 * A vacant marker has no item. It stays in the gap where one was or will be, and has the index of
 * the next item.
 *
 *     items      a     b           c     d
 *     markers          B     x     C               x is vacant
 *     position         1     2     2
 */
#ifndef PATH_MARKER_H
#define PATH_MARKER_H

#include "path/segment.h"

/* The first member of whatever is known about the child. */
typedef struct marker {
    struct marker *above, *below[2];
    uint64_t offset;
    span key; /* `bytes` is NULL in an array */
    bool vacant;
} marker;

/* All zero is empty. */
typedef struct {
    marker *top;
} marker_tree;

/* Where a marker would hang. It holds until the next call on that tree. */
typedef struct {
    marker *above; /* NULL in an empty tree */
    uint64_t position;
    int side;
} marker_gap;

static inline uint64_t step_position(const path_step *step) {
    return step_is_key(step) ? step->key.word : step->index;
}

/*
 * The marker of that key, or of the item at that index. If there is none, NULL, and *gap is set.
 * marker_find_gap() gives the gap just before the item, and after the vacant markers there.
 */
marker *marker_find(marker_tree *tree, const path_step *step, marker_gap *gap);
marker_gap marker_find_gap(marker_tree *tree, size_t index);

/* Sets *gap if the step comes after every marker, as steps that are taken in order do. */
static ALWAYS_INLINE bool marker_find_end(const marker_tree *tree, const path_step *step,
                                          marker_gap *gap) {
    marker *top = tree->top;
    *gap = (marker_gap){top, top != NULL ? top->offset : 0, 1};
    return top == NULL || (top->below[1] == NULL && step_position(step) > top->offset);
}

/* Hangs a marker into the gap for its step. The text of the key lasts as long as the marker. */
static inline void marker_add(marker_tree *tree, const marker_gap *gap, marker *m,
                              const path_step *step, bool vacant) {
    *m = (marker){
        gap->above, {NULL, NULL}, step_position(step) - gap->position, step->key.text, vacant};
    if (gap->above == NULL) {
        tree->top = m;
    } else if (gap->above == tree->top && gap->side == 1) {
        /* It goes on top, so that markers that are made in order need no search. */
        marker *last = tree->top;
        last->above = m;
        m->above = NULL;
        m->below[0] = last;
        last->offset = -m->offset;
        m->offset = step_position(step);
        tree->top = m;
    } else {
        gap->above->below[gap->side] = m;
    }
}

/* Takes the marker out of the tree. No other one moves. */
void marker_remove(marker_tree *tree, marker *m);

/* The key or the present index. */
path_step marker_step(marker_tree *tree, marker *m);

/* An item has come to the marker, or has left it. In an array, the later markers move. */
void marker_set_vacant(marker_tree *tree, marker *m, bool vacant);

/* Moves the markers from `index` on, none of which is vacant. */
void marker_shift(marker_tree *tree, size_t index, int64_t change);

/*
 * The markers in order, each with its position, and then NULL.
 *
 *     for (marker *m = marker_first(tree, &at); m != NULL; m = marker_next(m, &at))
 */
static inline marker *marker_leftmost(marker *m, uint64_t *position) {
    for (*position += m->offset; m->below[0] != NULL; *position += m->offset)
        m = m->below[0];
    return m;
}

static inline marker *marker_first(const marker_tree *tree, uint64_t *position) {
    *position = 0;
    return tree->top != NULL ? marker_leftmost(tree->top, position) : NULL;
}

static inline marker *marker_next(const marker *m, uint64_t *position) {
    if (m->below[1] != NULL)
        return marker_leftmost(m->below[1], position);
    for (; m->above != NULL && m->above->below[1] == m; m = m->above)
        *position -= m->offset;
    *position -= m->offset;
    return m->above;
}

#endif
