#include "watch/walk.h"

#include "base/error.h"
#include "path/resolve.h"

#define NOT_SPELLED SIZE_MAX

enum {
    FEW_NAMES = 3,    /* looking these up is cheaper than finding out what changed */
    STACK_KEPT = 1024 /* a walk that needed more gives its memory back */
};

/* Until the next push. */
static match *current(const walk *w) {
    return &w->stack.items[w->current];
}

static NOINLINE state_value follow(const walk *w, const trie_node *n, state_value root,
                                   state_value link) {
    trie_note_link(n);
    const address target = {.text = value_text(link)};
    state_value found;
    if (resolve(root, &target, &(resolve_options){0}, &found) == STATE_OK)
        return found;
    return w->audience == AUDIENCE_READERS ? value_circular() : value_missing();
}

/* Without a step, it is another node for the path of its parent. */
static ALWAYS_INLINE void push_match(walk *w, const trie_node *n, const path_step *step,
                                     state_value before, state_value after,
                                     const change_node *guide) {
    if (!VECTOR_RESERVE(&w->stack, 1)) {
        w->status = STATE_ERR_NOMEM;
        return;
    }
    match *m = &w->stack.items[w->stack.count++];
    m->node = n;
    m->at.step = step != NULL ? *step : (path_step){.index = INDEX_NONE};
    m->at.before = before;
    m->at.after = after;
    m->guide = guide;
    m->parent = w->current;
    m->path_end = NOT_SPELLED;
    m->visited = false;
}

static void push_pair(walk *w, const trie_node *n, const pair *at) {
    if (trie_serves(n, w->audience))
        push_match(w, n, &at->step, at->before, at->after, NULL);
}

/*
 * Whether a path below `n` may lead through a link, whose target can change while the link does
 * not.
 */
static bool may_meet_links(const walk *w, const trie_node *n) {
    return n->above_link || !w->trie->surveyed[w->audience];
}

static void look_up_child(walk *w, const trie_node *child) {
    w->visits++;
    if (!trie_serves(child, w->audience))
        return;
    const segment s = {child->name.key, child->index, SEGMENT_KEY};
    const state_value before = segment_get(current(w)->at.before, &s);
    const state_value after = segment_get(current(w)->at.after, &s);
    if (!values_identical(before, after) || value_holds_link(after))
        push_match(w, child, &(path_step){child->name.key, INDEX_NONE}, before, after, NULL);
}

static const trie_node *child_named(const walk *w, const trie_node *n, const path_step *s) {
    char digits[DECIMAL_SIZE];
    const hashed_key key = s->key.text.bytes != NULL ? s->key : key_of_index(s->index, digits);
    return trie_named_child(w->trie, n, &key);
}

/* Goes through what changed. False, with nothing done, if that is more than `budget` children. */
static NOINLINE bool push_changed(walk *w, const trie_node *n, size_t budget) {
    const size_t mark = w->stack.count;
    pairs children;
    pairs_start(&children, current(w)->at.before, current(w)->at.after, may_meet_links(w, n));
    for (pair at; w->status == STATE_OK && pairs_next(&children, &at); budget--) {
        if (budget == 0) {
            w->stack.count = mark;
            return false;
        }
        w->visits++;
        if (n->named_count > 0)
            push_pair(w, child_named(w, n, &at.step), &at);
        push_pair(w, n->special[EDGE_ANY], &at);
    }
    return true;
}

/* A home can guide the walk if its value stayed where it was, and so did all its children. */
static const change_node *guide_at(const change_node *c) {
    return c->source == c && !c->replaced && !c->shifted ? c : NULL;
}

static const trie_node *child_for(const walk *w, const trie_node *n, const path_step *step) {
    if (n->named_count > FEW_NAMES)
        return child_named(w, n, step);
    for (list_link *l = n->named.first; l != NULL; l = l->next) {
        const trie_node *child = CONTAINER_OF(l, trie_node, sibling);
        if (step_is_key(step) ? key_equal(&child->name.key, &step->key)
                              : child->index == step->index)
            return child;
    }
    return NULL;
}

/* Goes through what the record says has changed. */
static void push_recorded(walk *w, const trie_node *n, const change_node *home) {
    const trie_node *any = n->special[EDGE_ANY];
    for (const change_node *c = home->children; c != NULL; c = c->next) {
        const path_step step = change_step(c, c->after_index);
        const trie_node *named = child_for(w, n, &step);
        const state_value before = value_of(c->before), after = value_of(c->after);
        w->visits++;
        if (trie_serves(named, w->audience))
            push_match(w, named, &step, before, after, guide_at(c));
        if (trie_serves(any, w->audience))
            push_match(w, any, &step, before, after, guide_at(c));
    }
}

static void push_matching(walk *w, const trie_node *n) {
    const match *m = current(w);
    if (m->guide != NULL && !(value_holds_link(m->at.after) && may_meet_links(w, n)))
        push_recorded(w, n, m->guide);
    else if (trie_serves(n->special[EDGE_ANY], w->audience))
        push_changed(w, n, SIZE_MAX);
    else if (n->named_count <= FEW_NAMES || !push_changed(w, n, n->named_count))
        for (list_link *l = n->named.first; l != NULL; l = l->next)
            look_up_child(w, CONTAINER_OF(l, trie_node, sibling));
    if (n->special[EDGE_LENGTH] != NULL)
        look_up_child(w, n->special[EDGE_LENGTH]);
}

static void push_circular_child(walk *w, const trie_node *child) {
    if (!trie_serves(child, w->audience))
        return;
    const segment s = {child->name.key, child->index, SEGMENT_KEY};
    const state_value before = current(w)->at.before, after = current(w)->at.after;
    push_match(w, child, &(path_step){child->name.key, INDEX_NONE},
               value_is_circular(before) ? before : segment_get(before, &s),
               value_is_circular(after) ? after : segment_get(after, &s), NULL);
}

/* A circle of links has formed or opened here, which changes every path below. */
static COLD void push_circular(walk *w, const trie_node *n) {
    for (list_link *l = n->named.first; l != NULL; l = l->next)
        push_circular_child(w, CONTAINER_OF(l, trie_node, sibling));
    push_circular_child(w, n->special[EDGE_LENGTH]);
}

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
    const bool alike = containers_alike(before, after);
    const size_t mark = w->stack.count;
    pairs children;
    pairs_start(&children, before, after, false);
    for (pair at; w->status == STATE_OK && pairs_next(&children, &at); w->visits++)
        if (alike || !state_equal(at.before, at.after))
            push_pair(w, n, &at);
    return !alike && (w->stack.count == mark || is_scalar(before) || is_scalar(after));
}

/* Returns whether the current match has entries and may have changed. */
static bool visit(walk *w, const trie_node *n) {
    pair *here = &current(w)->at;
    if (UNLIKELY(value_kind(here->before) == TAG_LINK))
        here->before = follow(w, n, w->before, here->before);
    if (UNLIKELY(value_kind(here->after) == TAG_LINK))
        here->after = follow(w, n, w->after, here->after);

    const state_value before = here->before, after = here->after;
    const bool differs = !values_identical(before, after);
    if (differs && trie_serves(n->special[EDGE_DEEP], w->audience))
        push_match(w, n->special[EDGE_DEEP], NULL, before, after, current(w)->guide);
    if (UNLIKELY(value_is_circular(before) != value_is_circular(after)))
        push_circular(w, n);
    else if (differs ? value_is_node(before) || value_is_node(after)
                     : value_holds_link(after) && may_meet_links(w, n))
        push_matching(w, n);
    return differs && n->entries[w->audience].first != NULL;
}

/* The children of the current match were pushed in the order in which they are to be taken. */
static void reverse_children(walk *w) {
    match *items = w->stack.items;
    for (size_t low = w->current + 1, high = w->stack.count - 1; low < high; low++, high--) {
        const match first = items[low];
        items[low] = items[high];
        items[high] = first;
    }
}

/* Counts the children of the current match, which have just been pushed. */
static void count_children(walk *w) {
    const match *m = current(w);
    const size_t children = w->stack.count - 1 - w->current;
    if (children == 0 || w->status != STATE_OK)
        return;
    const bool repeated =
        repetition_at(&w->containers, m->at.before, m->at.after, (uintptr_t)m->node);
    w->status = repetition_count(&w->containers, repeated, children);
}

/*
 * Reading a long record takes longer than comparing the nodes that it touched, and most of it may
 * lie where nobody watches.
 */
static const change_node *guide_for_root(walk *w, change_tree *changes) {
    enum { SHORT_RECORD = 256 };
    if (changes == NULL || changes->record == NULL || changes->record->words.count > SHORT_RECORD)
        return NULL;
    w->status = changes_build(changes);
    return w->status == STATE_OK ? guide_at(changes->root) : NULL;
}

void walk_start(walk *w, trie *t, audience who, state_value before, state_value after,
                change_tree *changes) {
    w->trie = t;
    w->audience = who;
    w->before = value_borrow(before);
    w->after = value_borrow(after);
    w->status = STATE_OK;
    w->stack.count = w->current = 0;
    repetition_free(&w->containers);
    push_match(w, &t->root, NULL, value_borrow(before), value_borrow(after),
               guide_for_root(w, changes));
}

const match *walk_next(walk *w) {
    while (w->status == STATE_OK && w->stack.count > 0) {
        w->current = w->stack.count - 1;
        match *m = current(w);
        if (m->visited) {
            w->stack.count--;
            continue;
        }
        m->visited = true;
        w->stack.items[m->parent].child = w->current;
        w->visits++;
        const bool found = m->node->edge == EDGE_DEEP ? visit_deep(w, m->node) : visit(w, m->node);
        count_children(w);
        reverse_children(w);
        if (found && w->status == STATE_OK)
            return current(w);
    }
    if (w->status == STATE_OK)
        w->trie->surveyed[w->audience] = true;
    if (w->containers.seen.count > 0)
        repetition_free(&w->containers);
    if (w->stack.capacity > STACK_KEPT)
        VECTOR_FREE(&w->stack);
    return NULL;
}

/* The buffer starts with the path of each match on the way that has been spelled. */
state_status walk_path(walk *w, span *out) {
    match *items = w->stack.items;
    size_t i = w->current;
    items[0].path_end = 0;
    while (items[i].path_end == NOT_SPELLED)
        i = items[i].parent;
    buffer_truncate(&w->path, items[i].path_end);
    while (i != w->current) {
        i = items[i].child;
        const path_step *step = &items[i].at.step;
        if (step->key.text.bytes != NULL || step->index != INDEX_NONE)
            TRY(pointer_append_step(&w->path, step));
        items[i].path_end = w->path.count;
    }
    *out = buffer_span(&w->path);
    return STATE_OK;
}

void walk_free(walk *w) {
    VECTOR_FREE(&w->stack);
    VECTOR_FREE(&w->path);
    repetition_free(&w->containers);
}
