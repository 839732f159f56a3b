#include "watch/pairs.h"

/* NULL unless it is a container of that kind with something in it. */
static const node *node_if(state_value v, unsigned kind) {
    return value_kind(v) == kind && value_node(v)->count > 0 ? value_node(v) : NULL;
}

typedef struct {
    marker marker;
    unsigned slots;
} marked_node;

state_status slot_marks_add(slot_marks *marks, const node *n, unsigned i) {
    const path_step name = step_to_item((size_t)(uintptr_t)n);
    marker_gap gap;
    marked_node *m = (marked_node *)marker_find(&marks->nodes, &name, &gap);
    if (m == NULL) {
        if ((m = arena_alloc(&marks->memory, sizeof *m)) == NULL)
            return STATE_ERR_NOMEM;
        marker_add(&marks->nodes, &gap, &m->marker, &name, false);
        m->slots = 0;
    }
    m->slots |= 1U << i;
    return STATE_OK;
}

static unsigned slots_to_visit(const link_cursor *c, const node *n) {
    if (c->marks == NULL)
        return (1U << n->count) - 1;
    const path_step name = step_to_item((size_t)(uintptr_t)n);
    const marked_node *m = (marked_node *)marker_find(&c->marks->nodes, &name, &(marker_gap){0});
    return m != NULL ? m->slots : 0;
}

static void enter_level(link_cursor *c, stretch s) {
    c->levels[c->count].stretch = s;
    c->levels[c->count++].left = slots_to_visit(c, s.node);
}

static bool next_link_holder(link_cursor *c, pair *out) {
    while (c->count > 0) {
        const stretch at = c->levels[c->count - 1].stretch;
        const node *n = at.node;
        unsigned *left = &c->levels[c->count - 1].left;
        if (*left == 0) {
            c->count--;
            continue;
        }
        const unsigned i = (unsigned)__builtin_ctz(*left);
        *left &= *left - 1;
        if ((slot_summary(n->slots[i]).holds & HOLDS_LINK) == 0)
            continue;
        if (!node_is_leaf(n)) {
            enter_level(c, stretch_child(at, i));
        } else {
            out->step = n->kind == NODE_MEMBERS ? (path_step){shape_key(n->shape, i), INDEX_NONE}
                                                : (path_step){.index = (size_t)at.start + i};
            out->before = out->after = value_of(&n->slots[i]);
            return true;
        }
    }
    return false;
}

/* The next child that holds links and is not in the delta. */
static bool next_linked(pairs *p) {
    while (next_link_holder(&p->links, &p->linked)) {
        const path_step *s = &p->linked.step;
        const state_value before = s->key.text.bytes != NULL ? value_member(p->before, &s->key)
                                                             : state_at(p->before, s->index);
        if (values_identical(before, p->linked.after))
            return true;
    }
    return false;
}

static void read_delta(const pairs *p, bool of_objects, pair *out) {
    const delta *d = &p->delta;
    out->step = of_objects ? (path_step){delta_key(d), INDEX_NONE} : (path_step){.index = d->index};
    out->before = value_of(d->before);
    out->after = value_of(d->after);
}

static bool next_alike(pairs *p, pair *out) {
    if (!p->has_changed && !p->delta_done) {
        p->has_changed = delta_next(&p->delta);
        p->delta_done = !p->has_changed;
        if (p->has_changed)
            read_delta(p, value_kind(p->after) == TAG_OBJECT, &p->changed);
    }
    if (p->has_linked && (!p->has_changed || p->linked.step.index < p->changed.step.index)) {
        *out = p->linked;
        p->has_linked = next_linked(p);
        return true;
    }
    if (!p->has_changed)
        return false;
    *out = p->changed;
    p->has_changed = false;
    return true;
}

static void start_phase(pairs *p, unsigned kind) {
    p->phase = kind == TAG_ARRAY ? PAIRS_OF_ARRAY : PAIRS_OF_OBJECT;
    p->delta = delta_of(node_if(p->before, kind), node_if(p->after, kind));
}

/* Each item of the array, with the member of that name if the other value is an object. */
static bool next_of_array(pairs *p, pair *out) {
    if (!delta_next(&p->delta))
        return false;
    read_delta(p, false, out);
    char digits[DECIMAL_SIZE];
    if (value_kind(p->before) == TAG_OBJECT || value_kind(p->after) == TAG_OBJECT) {
        const hashed_key key = key_of_index(out->step.index, digits);
        if (value_kind(p->before) == TAG_OBJECT)
            out->before = value_member(p->before, &key);
        else
            out->after = value_member(p->after, &key);
    }
    return true;
}

/* Each member of the object that no item of an array was paired with. */
static bool next_of_object(pairs *p, pair *out) {
    const node *array =
        node_if(value_kind(p->before) == TAG_ARRAY ? p->before : p->after, TAG_ARRAY);
    while (delta_next(&p->delta)) {
        read_delta(p, true, out);
        if (array == NULL || parse_index(out->step.key.text) >= node_length(array))
            return true;
    }
    return false;
}

void pairs_start(pairs *p, state_value before, state_value after) {
    p->before = before;
    p->after = after;
    if (!containers_alike(before, after)) {
        start_phase(p, TAG_ARRAY);
        return;
    }
    p->phase = PAIRS_ALIKE;
    p->delta = delta_of(value_node(before), value_node(after));
    p->delta_done = value_node(before) == value_node(after);
    p->has_changed = p->has_linked = false;
}

void pairs_add_links(pairs *p, slot_marks *marks) {
    if (p->phase != PAIRS_ALIKE || !value_holds_link(p->before))
        return;
    p->links.count = 0;
    p->links.marks = marks;
    enter_level(&p->links, tree_of(value_node(p->after)));
    p->has_linked = next_linked(p);
}

bool pairs_next(pairs *p, pair *out) {
    if (p->phase == PAIRS_ALIKE)
        return next_alike(p, out);
    if (p->phase == PAIRS_OF_ARRAY) {
        if (next_of_array(p, out))
            return true;
        start_phase(p, TAG_OBJECT);
    }
    return next_of_object(p, out);
}
