#include "watch/walk.h"

#include "base/error.h"
#include "path/resolve.h"

enum {
    FEW_NAMES = 3,     /* looking these up is cheaper than finding out what changed */
    PLACES_KEPT = 1024 /* a walk that needed more gives its memory back */
};

static bool may_differ(state_value before, state_value after) {
    return !values_identical(before, after) || value_holds_link(after);
}

/* Links that lead only to each other read as missing. */
static NOINLINE state_value follow(state_value root, state_value link) {
    const address target = {.text = value_text(link)};
    state_value found;
    return resolve(root, &target, &(resolve_options){0}, &found) == STATE_OK ? found
                                                                             : value_missing();
}

static void push(walk *w, const trie_node *n, size_t depth, const pair *at) {
    if (!VECTOR_PUSH(&w->waiting, (match){n, depth, *at}))
        w->status = STATE_ERR_NOMEM;
}

static void push_child(walk *w, const trie_node *n, const pair *at) {
    if (trie_serves(n, w->audience))
        push(w, n, w->current.depth + 1, at);
}

static void look_up(walk *w, const trie_node *child) {
    w->visits++;
    if (!trie_serves(child, w->audience))
        return;
    const segment s = {child->name.key, child->index, SEGMENT_KEY};
    const pair at = {{s.key, INDEX_NONE},
                     segment_get(w->current.at.before, &s),
                     segment_get(w->current.at.after, &s)};
    if (may_differ(at.before, at.after))
        push_child(w, child, &at);
}

static const trie_node *child_named(const walk *w, const path_step *s) {
    char digits[DECIMAL_SIZE];
    const hashed_key key = s->key.text.bytes != NULL ? s->key : key_of(decimal(s->index, digits));
    return trie_named_child(w->trie, w->current.node, &key);
}

/* Goes through what changed. False, with nothing done, if that is more than `budget` children. */
static bool push_changed(walk *w, size_t budget) {
    const trie_node *n = w->current.node;
    const size_t mark = w->waiting.count;
    pairs children;
    pairs_start(&children, w->current.at.before, w->current.at.after, true);
    for (pair at; w->status == STATE_OK && pairs_next(&children, &at); budget--) {
        if (budget == 0) {
            w->waiting.count = mark;
            return false;
        }
        w->visits++;
        if (n->named_count > 0)
            push_child(w, child_named(w, &at.step), &at);
        push_child(w, n->special[EDGE_ANY], &at);
    }
    return true;
}

static void push_matching(walk *w) {
    const trie_node *n = w->current.node;
    if (trie_serves(n->special[EDGE_ANY], w->audience))
        push_changed(w, SIZE_MAX);
    else if (n->named_count <= FEW_NAMES || !push_changed(w, n->named_count))
        for (list_link *l = n->named.first; l != NULL; l = l->next)
            look_up(w, CONTAINER_OF(l, trie_node, sibling));
    if (n->special[EDGE_LENGTH] != NULL)
        look_up(w, n->special[EDGE_LENGTH]);
}

/* Returns whether the current place is one of the deepest that may have changed. */
static bool visit_deep(walk *w) {
    const pair *here = &w->current.at;
    if (!value_is_node(here->before) && !value_is_node(here->after))
        return true;
    const bool alike = containers_alike(here->before, here->after);
    const size_t mark = w->waiting.count;
    pairs children;
    pairs_start(&children, here->before, here->after, false);
    for (pair at; w->status == STATE_OK && pairs_next(&children, &at); w->visits++)
        if (alike || !state_equal(at.before, at.after))
            push_child(w, w->current.node, &at);
    return !alike && w->waiting.count == mark;
}

/* Returns whether the current place has entries and may have changed. */
static bool visit(walk *w) {
    const trie_node *n = w->current.node;
    pair *here = &w->current.at;
    if (UNLIKELY(value_kind(here->before) == TAG_LINK))
        here->before = follow(w->before, here->before);
    if (UNLIKELY(value_kind(here->after) == TAG_LINK))
        here->after = follow(w->after, here->after);

    const bool differs = !values_identical(here->before, here->after);
    if (differs && trie_serves(n->special[EDGE_DEEP], w->audience))
        push(w, n->special[EDGE_DEEP], w->current.depth, here);
    if (differs ? value_is_node(here->before) || value_is_node(here->after)
                : value_holds_link(here->after))
        push_matching(w);
    return differs && n->entries[w->audience].first != NULL;
}

static void take_next_place(walk *w) {
    w->visits++;
    w->current = w->waiting.items[--w->waiting.count];
    const size_t kept = w->current.depth > 0 ? w->current.depth - 1 : 0;
    w->trail.count = kept;
    w->spelled = MIN(w->spelled, kept);
    if (w->current.depth > 0 && !VECTOR_PUSH(&w->trail, (trail_mark){w->current.at.step, 0}))
        w->status = STATE_ERR_NOMEM;
}

/* The places from `mark` on were pushed in the order in which they are to be taken. */
static void reverse_from(walk *w, size_t mark) {
    match *places = w->waiting.items;
    for (size_t low = mark, high = w->waiting.count; low + 1 < high; low++, high--) {
        const match first = places[low];
        places[low] = places[high - 1];
        places[high - 1] = first;
    }
}

void walk_start(walk *w, const trie *t, audience who, state_value before, state_value after) {
    w->trie = t;
    w->audience = who;
    w->before = value_borrow(before);
    w->after = value_borrow(after);
    w->status = STATE_OK;
    w->waiting.count = 0;
    if (trie_serves(&t->root, who))
        push(w, &t->root, 0, &(pair){.before = w->before, .after = w->after});
}

const match *walk_next(walk *w) {
    while (w->status == STATE_OK && w->waiting.count > 0) {
        take_next_place(w);
        const size_t mark = w->waiting.count;
        const bool found = w->current.node->edge == EDGE_DEEP ? visit_deep(w) : visit(w);
        reverse_from(w, mark);
        if (found && w->status == STATE_OK)
            return &w->current;
    }
    if (w->waiting.capacity > PLACES_KEPT)
        VECTOR_FREE(&w->waiting);
    return NULL;
}

state_status walk_path(walk *w, span *out) {
    trail_mark *marks = w->trail.items;
    buffer_truncate(&w->path, w->spelled > 0 ? marks[w->spelled - 1].end : 0);
    for (; w->spelled < w->trail.count; w->spelled++) {
        TRY(pointer_append_step(&w->path, &marks[w->spelled].step));
        marks[w->spelled].end = w->path.count;
    }
    *out = buffer_span(&w->path);
    return STATE_OK;
}

void walk_free(walk *w) {
    VECTOR_FREE(&w->waiting);
    VECTOR_FREE(&w->trail);
    VECTOR_FREE(&w->path);
}
