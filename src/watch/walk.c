#include "watch/walk.h"

#include "base/error.h"
#include "path/resolve.h"
#include "value/rank.h"
#include "watch/links.h"

#include <stdlib.h>

enum { STACK_KEPT = 1024 }; /* a walk that needed more gives its memory back */

/* Until the next push. */
static match *current(const walk *w) {
    return &w->stack.items[w->current];
}

static bool is_wanted(const walk *w, const trie_node *n) {
    return trie_serves(n, w->audience) && n->newest > w->since;
}

/* Without a step, it is another node for the path of its parent. */
static ALWAYS_INLINE void push_match(walk *w, const trie_node *n, const path_step *step,
                                     state_value before, state_value after, guidance guide) {
    match *m = walk_push(w, n, before, after);
    if (m == NULL)
        return;
    m->at.step = step != NULL ? *step : (path_step){.index = INDEX_NONE};
    m->guide = guide;
}

static void push_pair(walk *w, const trie_node *n, const pair *at) {
    if (is_wanted(w, n))
        push_match(w, n, &at->step, at->before, at->after, (guidance){0});
}

static const trie_node *any_child(const trie_node *n) {
    return n->edge == EDGE_DEEP ? n : n->special[EDGE_ANY];
}

/* Children by the marks */

/* False, with nothing done, if it is less work to look the named children up. */
static NOINLINE bool push_written(walk *w, const trie_node *n) {
    const size_t mark = w->stack.count;
    const bool wants_any = trie_serves(any_child(n), w->audience);
    size_t budget = wants_any ? SIZE_MAX : (size_t)n->named_count + GUIDING_OPS_MAX;
    writes children;
    writes_start(&children, value_node(current(w)->at.before), value_node(current(w)->at.after));
    for (written_child c; writes_next(&children, &c); w->visits++) {
        if (budget-- == 0) {
            w->stack.count = mark;
            return false;
        }
        const trie_node *named = trie_child_at(w->trie, n, &c.step);
        if (trie_serves(named, w->audience))
            push_match(w, named, &c.step, value_of(c.before), value_of(c.after), LINED_UP_GUIDE);
        if (wants_any)
            push_match(w, any_child(n), &c.step, value_of(c.before), value_of(c.after),
                       LINED_UP_GUIDE);
    }
    return true;
}

/* Children by the record */

/* A child at which operations took place. */
typedef struct {
    path_step step;
    guidance guide;
    op_kind first, last; /* of those that ended there, or else OP_SET */
} recorded_child;

/* False if the operation has shifted the items of the match's own array. */
static ALWAYS_INLINE bool read_child(const walk *w, guidance above, unsigned number,
                                     recorded_child *out) {
    edit_op op = op_at(w->record + w->op_starts[number]);
    const uint64_t *const start = op.path;
    op.path += above.words;
    out->step = op_next_step(&op);
    const bool ends_here = op.path == op.path_end;
    out->guide = (guidance){(uint32_t)(op.path - start), (uint8_t)(ends_here ? 0 : 1U << number),
                            false, above.unequal};
    out->first = out->last = ends_here && op.kind != OP_REORDER ? op.kind : OP_SET;
    return out->first == OP_SET || step_is_key(&out->step);
}

static bool was_absent(const recorded_child *c) {
    return c->first == OP_INSERT || c->first == OP_LAY;
}

static bool is_absent(const recorded_child *c) {
    return c->last == OP_REMOVE || c->last == OP_LIFT;
}

static ALWAYS_INLINE void find_child(const match *m, const recorded_child *c, const slot **before,
                                     const slot **after) {
    const node *old = value_node(m->at.before), *now = value_node(m->at.after);
    if (LIKELY(!was_absent(c) && !is_absent(c))) {
        find_versions(old, now, &c->step, before, after);
        return;
    }
    *before = was_absent(c) ? NULL : object_find(old, &c->step.key, NULL);
    *after = is_absent(c) ? NULL : object_find(now, &c->step.key, NULL);
}

static ALWAYS_INLINE void push_child(walk *w, const trie_node *n, const recorded_child *c) {
    const trie_node *named = trie_child_at(w->trie, n, &c->step);
    const trie_node *any = any_child(n);
    const bool is_named = trie_serves(named, w->audience), is_any = trie_serves(any, w->audience);
    const slot *before, *after;
    w->visits++;
    if (!is_named && !is_any)
        return;
    find_child(current(w), c, &before, &after);
    if (before != NULL && after != NULL ? slot_identical(*before, *after) : before == after)
        return;
    guidance guide = c->guide;
    guide.unequal |= before == NULL || after == NULL;
    if (is_named)
        push_match(w, named, &c->step, value_of(before), value_of(after), guide);
    if (is_any)
        push_match(w, any, &c->step, value_of(before), value_of(after), guide);
}

/* Members come in the order of the new object, and then those that only the old one has. */
static bool comes_after(const match *m, const recorded_child *a, const recorded_child *b) {
    if (!step_is_key(&a->step))
        return a->step.index > b->step.index;
    if (is_absent(a) != is_absent(b))
        return is_absent(a);
    const node *object = value_node(is_absent(a) ? m->at.before : m->at.after);
    return member_rank(object, &a->step.key) > member_rank(object, &b->step.key);
}

static bool steps_equal(const path_step *a, const path_step *b) {
    return step_is_key(a) ? key_equal(&a->key, &b->key) : a->index == b->index;
}

static NOINLINE bool push_of_several_ops(walk *w, const trie_node *n) {
    const match *m = current(w);
    recorded_child children[GUIDING_OPS_MAX];
    size_t count = 0;
    for (unsigned ops = m->guide.ops; ops != 0; ops &= ops - 1) {
        recorded_child *c = &children[count], *same = children;
        if (!read_child(w, m->guide, (unsigned)__builtin_ctz(ops), c))
            return false;
        while (!steps_equal(&same->step, &c->step))
            same++;
        count += same == c;
        same->last = c->last;
        same->guide.ops =
            same->guide.ops != 0 && c->guide.ops != 0 ? same->guide.ops | c->guide.ops : 0;
    }
    const recorded_child *ordered[GUIDING_OPS_MAX];
    for (size_t i = 0; i < count; i++) {
        size_t at = i;
        children[i].guide.unequal &= count == 1;
        for (; at > 0 && comes_after(m, ordered[at - 1], &children[i]); at--)
            ordered[at] = ordered[at - 1];
        ordered[at] = &children[i];
    }
    for (size_t i = 0; i < count; i++)
        push_child(w, n, ordered[i]);
    return true;
}

/* False, with nothing done, if neither marks nor record tell which children changed. */
static ALWAYS_INLINE bool push_guided(walk *w, const trie_node *n) {
    const guidance guide = current(w)->guide;
    recorded_child only;
    if (guide.lined_up)
        return push_written(w, n);
    if ((guide.ops & (guide.ops - 1)) != 0)
        return push_of_several_ops(w, n);
    if (guide.ops == 0 || !read_child(w, guide, (unsigned)__builtin_ctz(guide.ops), &only))
        return false;
    push_child(w, n, &only);
    return true;
}

/* Children by comparison */

/* Whether something below may have changed though the value itself has not. */
static bool may_hide_change(const walk *w, state_value v) {
    return w->policy != LINKS_NONE && w->policy != LINKS_UNCROSSED && value_holds_link(v);
}

static void look_up_child(walk *w, const trie_node *child) {
    w->visits++;
    if (!is_wanted(w, child))
        return;
    const segment s = {child->name.key, child->index, SEGMENT_KEY};
    const state_value before = segment_get(current(w)->at.before, &s);
    const state_value after = segment_get(current(w)->at.after, &s);
    if (!values_identical(before, after) || may_hide_change(w, after))
        push_pair(w, child, &(pair){step_to_member(child->name.key), before, after});
}

/* Goes through what changed. False, with nothing done, if that is more than `budget` children. */
static NOINLINE bool push_changed(walk *w, const trie_node *n, size_t budget) {
    const size_t mark = w->stack.count;
    pairs children;
    pairs_start(&children, current(w)->at.before, current(w)->at.after);
    if (may_hide_change(w, current(w)->at.after))
        pairs_add_links(&children, w->policy == LINKS_MARKED ? links_marks(w->links) : NULL);
    for (pair at; w->status == STATE_OK && pairs_next(&children, &at); budget--) {
        if (budget == 0) {
            w->stack.count = mark;
            return false;
        }
        w->visits++;
        push_pair(w, trie_child_at(w->trie, n, &at.step), &at);
        push_pair(w, n->special[EDGE_ANY], &at);
    }
    return true;
}

static int compare_indices(const void *left, const void *right) {
    const size_t a = ((const match *)left)->node->index, b = ((const match *)right)->node->index;
    return (a > b) - (a < b);
}

/* The trie has them in the order in which they were added, and items must ascend. */
static void look_up_children(walk *w, const trie_node *n) {
    const size_t first = w->stack.count;
    for (list_link *l = n->named.first; l != NULL; l = l->next)
        look_up_child(w, CONTAINER_OF(l, trie_node, sibling));
    const pair *at = &current(w)->at;
    if (w->stack.count > first + 1 &&
        (value_kind(at->before) == TAG_ARRAY || value_kind(at->after) == TAG_ARRAY))
        qsort(w->stack.items + first, w->stack.count - first, sizeof(match), compare_indices);
}

static NOINLINE void push_compared(walk *w, const trie_node *n) {
    if (is_wanted(w, n->special[EDGE_ANY]))
        push_changed(w, n, SIZE_MAX);
    else if (n->named_count <= FEW_NAMES || !push_changed(w, n, n->named_count))
        look_up_children(w, n);
}

static void push_circular_child(walk *w, const trie_node *child) {
    if (!is_wanted(w, child))
        return;
    const segment s = {child->name.key, child->index, SEGMENT_KEY};
    const state_value before = current(w)->at.before, after = current(w)->at.after;
    push_pair(w, child,
              &(pair){step_to_member(child->name.key),
                      value_is_circular(before) ? before : segment_get(before, &s),
                      value_is_circular(after) ? after : segment_get(after, &s)});
}

/* A circle of links has formed or opened here, which changes every path below. */
static COLD void push_circular(walk *w, const trie_node *n) {
    for (list_link *l = n->named.first; l != NULL; l = l->next)
        push_circular_child(w, CONTAINER_OF(l, trie_node, sibling));
    push_circular_child(w, n->special[EDGE_LENGTH]);
}

/* Visiting */

static bool is_scalar(state_value v) {
    return !value_is_node(v) && !value_is_missing(v);
}

/*
 * Returns whether the current match is one of the deepest that may have changed. A scalar always
 * is, also where the other version has a container with more below it.
 */
static NOINLINE bool visit_deep(walk *w, const trie_node *n) {
    const state_value before = current(w)->at.before, after = current(w)->at.after;
    if (!value_is_node(before) && !value_is_node(after))
        return true;
    if (push_guided(w, n))
        return false;
    const bool alike = containers_alike(before, after);
    const size_t mark = w->stack.count;
    pairs children;
    pairs_start(&children, before, after);
    for (pair at; w->status == STATE_OK && pairs_next(&children, &at); w->visits++)
        if (alike || !state_equal(at.before, at.after))
            push_pair(w, n, &at);
    return !alike && (w->stack.count == mark || is_scalar(before) || is_scalar(after));
}

/* What a link leads to, or else the value itself. Sets *directly unless more links were crossed. */
static state_value beyond_link(const walk *w, state_value root, state_value v, bool *directly) {
    if (value_kind(v) != TAG_LINK)
        return v;
    const address target = {.text = value_text(v)};
    state_value found = address_get(root, &target);
    *directly = !value_is_missing(found) && value_kind(found) != TAG_LINK;
    if (*directly || resolve(root, &target, &(resolve_options){0}, &found) == STATE_OK)
        return found;
    return w->audience == AUDIENCE_READERS ? value_circular() : value_missing();
}

/* For a match of which one value or both are links. */
static NOINLINE void cross_links(walk *w) {
    match *m = current(w);
    const state_value link = m->at.after;
    const bool is_same = values_identical(m->at.before, link);
    m->guide.lined_up = m->guide.unequal = false;
    if (w->policy == LINKS_UNCROSSED) {
        /* A new link may change all that lies beyond it, just as a new circle does. */
        if (!is_same && value_kind(link) == TAG_LINK)
            m->at.after = value_circular();
        return;
    }
    bool was_direct = false, is_direct = false;
    m->at.before = beyond_link(w, w->before, m->at.before, &was_direct);
    m->at.after = beyond_link(w, w->after, link, &is_direct);
    const bool is_indexed = is_same && was_direct && is_direct && w->policy != LINKS_SURVEY;
    if (value_kind(link) == TAG_LINK && !is_indexed && w->policy != LINKS_ALL)
        w->status = links_note(w, link);
}

/* Returns whether the current match has entries and may have changed. */
static ALWAYS_INLINE bool visit_match(walk *w, match *m) {
    const trie_node *n = m->node;
    if (UNLIKELY(value_kind(m->at.before) == TAG_LINK || value_kind(m->at.after) == TAG_LINK))
        cross_links(w);

    const state_value before = m->at.before, after = m->at.after;
    const bool differs = !values_identical(before, after);
    const bool hides = UNLIKELY(w->policy != LINKS_NONE) && may_hide_change(w, after);
    const bool found = differs && n->entries[w->audience].first != NULL;
    if (!n->has_children || (!differs && !hides))
        return found;

    if (differs && trie_serves(n->special[EDGE_DEEP], w->audience))
        push_match(w, n->special[EDGE_DEEP], NULL, before, after, m->guide);
    if (UNLIKELY(value_is_circular(before) != value_is_circular(after))) {
        push_circular(w, n);
    } else if (value_is_node(before) || value_is_node(after)) {
        if (hides || !push_guided(w, n))
            push_compared(w, n);
        if (n->special[EDGE_LENGTH] != NULL)
            look_up_child(w, n->special[EDGE_LENGTH]);
    }
    return found;
}

/* The children of the current match were pushed in the order in which they are to be taken. */
static NOINLINE void arrange_children(walk *w, size_t children) {
    match *items = w->stack.items;
    const match *m = current(w);
    const bool repeated =
        repetition_at(&w->containers, m->at.before, m->at.after, (uintptr_t)m->node);
    if (w->status == STATE_OK)
        w->status = repetition_count(&w->containers, repeated, children);
    for (size_t low = w->current + 1, high = w->stack.count - 1; low < high; low++, high--) {
        const match first = items[low];
        items[low] = items[high];
        items[high] = first;
    }
}

/* Returns whether the match at the top has entries and may have changed. */
static NOINLINE bool visit_top(walk *w, match *m) {
    const size_t top = w->current;
    const bool is_guided = (m->guide.ops != 0 || m->guide.lined_up) && w->policy == LINKS_NONE;
    const bool found = m->node->edge == EDGE_DEEP ? visit_deep(w, m->node) : visit_match(w, m);

    /* One child that the transaction names needs no order, and cannot be met twice. */
    const size_t children = w->stack.count - 1 - top;
    if (children > is_guided)
        arrange_children(w, children);
    return found && w->status == STATE_OK;
}

/* Such a match differs, has entries, and leaves nothing to visit. */
static bool is_written_end(const match *m) {
    return m->guide.lined_up && !m->node->has_children && m->node->edge != EDGE_DEEP;
}

static NOINLINE void give_back_memory(walk *w) {
    repetition_free(&w->containers);
    if (w->stack.capacity > STACK_KEPT)
        VECTOR_FREE(&w->stack);
}

const match *walk_on(walk *w) {
    while (w->status == STATE_OK && w->stack.count > 0) {
        const size_t top = w->stack.count - 1;
        match *m = &w->stack.items[top];
        if (m->visited) {
            w->stack.count = top;
            continue;
        }
        m->visited = true;
        w->current = w->stack.items[m->parent].child = top;
        w->visits++;
        if (is_written_end(m) || visit_top(w, m))
            return current(w);
    }
    if (w->containers.seen.count > 0 || w->stack.capacity > STACK_KEPT)
        give_back_memory(w);
    return NULL;
}

/* The buffer starts with the path of each match on the way that has been spelled. */
state_status walk_spell(walk *w) {
    match *items = w->stack.items;
    size_t i = w->current;
    while (items[i].path_end == NOT_SPELLED)
        i = items[i].parent;
    buffer_truncate(&w->path, items[i].path_end);
    while (i != w->current) {
        i = items[i].child;
        const path_step *step = &items[i].at.step;
        if (step_is_key(step) || step->index != INDEX_NONE)
            TRY(pointer_append_step(&w->path, step));
        items[i].path_end = w->path.count;
    }
    return STATE_OK;
}

void walk_free(walk *w) {
    links_free(w);
    VECTOR_FREE(&w->stack);
    VECTOR_FREE(&w->path);
    repetition_free(&w->containers);
}
