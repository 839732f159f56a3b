#include "path/marker.h"

enum { EARLIER, LATER };
enum { SHALLOW_SEARCH = 24 };

static int side_below(const marker *m) {
    return m->above->below[LATER] == m ? LATER : EARLIER;
}

static void hang(marker *above, int side, marker *m) {
    above->below[side] = m;
    if (m != NULL)
        m->above = above;
}

static void rotate_up(marker *m) {
    marker *above = m->above;
    marker *top = above->above;
    const int side = side_below(m);
    marker *inner = m->below[!side];
    const uint64_t offset = m->offset;

    m->offset += above->offset;
    above->offset = -offset;
    if (inner != NULL)
        inner->offset += offset;

    if (top != NULL)
        top->below[side_below(above)] = m;
    m->above = top;
    hang(above, side, inner);
    hang(m, !side, above);
}

/* Brings `m` to the top, where its offset is its position. */
static void splay(marker_tree *tree, marker *m) {
    while (m->above != NULL) {
        if (m->above->above != NULL)
            rotate_up(side_below(m) == side_below(m->above) ? m->above : m);
        rotate_up(m);
    }
    tree->top = m;
}

/* Ends at the step's marker if `stops`, or else at the gap before it. Tells how deep that was. */
static ALWAYS_INLINE marker *search_markers(const marker_tree *tree, const path_step *step,
                                            bool stops, marker_gap *gap, unsigned *depth) {
    const uint64_t wanted = step_position(step);
    marker *above = NULL;
    uint64_t position = 0;
    int side = EARLIER;
    *depth = 0;
    for (marker *m = tree->top; m != NULL; m = m->below[side], ++*depth) {
        position += m->offset;
        side = wanted > position;
        if (wanted == position) {
            const int order = !step_is_key(step)       ? m->vacant
                              : word_is_hash(position) ? span_compare(step->key.text, m->key)
                                                       : 0;
            if (order == 0 && stops)
                return m;
            side = order > 0;
        }
        above = m;
    }
    *gap = (marker_gap){above, position, side};
    return NULL;
}

static ALWAYS_INLINE marker *seek(marker_tree *tree, const path_step *step, bool stops,
                                  marker_gap *gap) {
    unsigned depth;
    marker *found = search_markers(tree, step, stops, gap, &depth);
    if (LIKELY(depth <= SHALLOW_SEARCH))
        return found;
    splay(tree, found != NULL ? found : gap->above);
    return search_markers(tree, step, stops, gap, &depth);
}

marker *marker_find(marker_tree *tree, const path_step *step, marker_gap *gap) {
    return seek(tree, step, true, gap);
}

marker_gap marker_find_gap(marker_tree *tree, size_t index) {
    const path_step step = step_to_item(index);
    marker_gap gap;
    (void)seek(tree, &step, false, &gap);
    return gap;
}

void marker_remove(marker_tree *tree, marker *m) {
    splay(tree, m);
    marker *earlier = m->below[EARLIER];
    marker *later = m->below[LATER];
    for (int side = EARLIER; side <= LATER; side++) {
        if (m->below[side] != NULL) {
            m->below[side]->above = NULL;
            m->below[side]->offset += m->offset;
        }
    }
    tree->top = later;
    if (earlier == NULL)
        return;
    while (earlier->below[LATER] != NULL)
        earlier = earlier->below[LATER];
    splay(tree, earlier);
    hang(earlier, LATER, later);
    if (later != NULL)
        later->offset -= earlier->offset;
}

path_step marker_step(marker_tree *tree, marker *m) {
    splay(tree, m);
    return m->key.bytes != NULL ? step_to_member((hashed_key){m->key, m->offset})
                                : step_to_item((size_t)m->offset);
}

void marker_set_vacant(marker_tree *tree, marker *m, bool vacant) {
    if (m->vacant == vacant)
        return;
    m->vacant = vacant;
    if (m->key.bytes != NULL)
        return;
    splay(tree, m);
    if (m->below[LATER] != NULL)
        m->below[LATER]->offset += vacant ? UINT64_MAX : 1;
}

void marker_shift(marker_tree *tree, size_t index, int64_t change) {
    if (tree->top == NULL)
        return;
    marker *top = marker_find_gap(tree, index).above;
    splay(tree, top);
    const bool top_moves = top->offset >= index;
    const uint64_t step = (uint64_t)change;
    if (top_moves)
        top->offset += step;
    if (top_moves && top->below[EARLIER] != NULL)
        top->below[EARLIER]->offset -= step;
    if (!top_moves && top->below[LATER] != NULL)
        top->below[LATER]->offset += step;
}
