/*
 * Where a walk begins. Mostly all that a commit did lies below one path, along which one branch of
 * the trie runs with nothing on it. That trunk needs no stack, so the first match is its end.
 *
 *     record    /tasks/7/done   /tasks/7/title
 *     trie      root -- "tasks" -- * -+- "done"
 *                                     +- "tags"         the walk begins at /tasks/7
 */
#include "watch/links.h"

/* Puts the root on the stack. NULL if there is no memory. */
static ALWAYS_INLINE match *begin_at_root(walk *w, trie *t, audience who, state_value before,
                                          state_value after, link_policy policy) {
    w->trie = t;
    w->audience = who;
    w->policy = policy;
    w->since = policy == LINKS_SURVEY ? t->surveyed[who] : 0;
    w->before = value_borrow(before);
    w->after = value_borrow(after);
    w->status = STATE_OK;
    w->stack.count = w->current = 0;
    if (UNLIKELY(w->containers.seen.steps > 0))
        repetition_free(&w->containers);
    match *root = walk_push(w, &t->root, value_borrow(before), value_borrow(after));
    if (root != NULL)
        root->guide = (guidance){0};
    return root;
}

void walk_start_plain(walk *w, trie *t, audience who, state_value before, state_value after,
                      link_policy policy) {
    (void)begin_at_root(w, t, who, before, after, policy);
}

/* What the paths of a record's operations have in common, in words. */
typedef struct {
    size_t shared;   /* without a last step that adds or removes */
    size_t shortest; /* of the paths */
} common_path;

/* Gives the operations, or 0. Comparing the nodes that a longer record touched takes no longer. */
static unsigned list_operations(walk *w, const edit_record *record, common_path *out) {
    const uint64_t *const first = w->record = record->words.items;
    const size_t size = record->words.count;
    unsigned count = 0;
    *out = (common_path){SIZE_MAX, SIZE_MAX};
    for (size_t at = 0; at < size; count++) {
        const edit_op op = op_at(first + at);
        const size_t length = (size_t)(op.path_end - op.path);
        if (count == GUIDING_OPS_MAX || size > UINT16_MAX || length == 0)
            return 0;
        out->shortest = MIN(out->shortest, length);
        out->shared = MIN(out->shared, length - (op.kind != OP_SET && op.kind != OP_REORDER));
        for (size_t i = 0; count > 0 && i < out->shared; i++)
            if (op.path[i] != first[1 + i])
                out->shared = i;
        w->op_starts[count] = (uint16_t)at;
        at = (size_t)(op.end - first);
    }
    return (1U << count) - 1;
}

/* Whether only a node's named children and its `*` matter. */
static ALWAYS_INLINE bool is_bare(const trie_node *n, audience who) {
    return n->entries[who].first == NULL && !trie_serves(n->special[EDGE_DEEP], who) &&
           !trie_serves(n->special[EDGE_LENGTH], who);
}

/* Cuts a path where the trie branches, and gives the node there. NULL if the trie ends before. */
static const trie_node *follow_trunk(const walk *w, edit_op *trunk) {
    const audience who = w->audience;
    const trie_node *n = &w->trie->root;
    edit_op rest = *trunk;
    trunk->path_end = rest.path;
    while (rest.path < rest.path_end && is_bare(n, who)) {
        const path_step step = op_next_step(&rest);
        if (UNLIKELY(rest.path > rest.path_end))
            break;
        const trie_node *named = trie_child_at(w->trie, n, &step), *any = n->special[EDGE_ANY];
        const bool is_named = trie_serves(named, who);
        if (is_named == trie_serves(any, who))
            return is_named ? n : NULL;
        n = is_named ? named : any;
        trunk->path_end = rest.path;
    }
    return n;
}

/* Both roots have the whole path, since no operation has added or removed a step of it. */
static NOINLINE void find_end(const change_tree *changes, const uint64_t *path, const uint64_t *end,
                              pair *out) {
    const slot *before = &changes->before, *after = &changes->after;
    for (edit_op rest = {.path = path}; rest.path < end;) {
        const path_step step = op_next_step(&rest);
        find_versions(before->as.node, after->as.node, &step, &before, &after);
    }
    out->before = value_of(before);
    out->after = value_of(after);
}

void walk_start(walk *w, trie *t, audience who, state_value before, state_value after,
                const change_tree *changes) {
    link_policy policy = LINKS_NONE;
    if (UNLIKELY(value_holds_link(before) || w->links != NULL) &&
        (w->status = links_prepare(w, t, who, before, after, &policy)) != STATE_OK)
        return;
    t->surveyed[who] = t->root.newest;
    match *m = begin_at_root(w, t, who, before, after, policy);
    if (m == NULL || changes == NULL || changes->record == NULL)
        return;
    common_path common;
    m->guide.unequal = changes->unequal;
    m->guide.ops = (uint8_t)list_operations(w, changes->record, &common);
    if (m->guide.ops == 0 || policy != LINKS_NONE)
        return;
    edit_op trunk = {.path = w->record + 1, .path_end = w->record + 1 + common.shared};
    w->visits++;
    if ((m->node = follow_trunk(w, &trunk)) == NULL) {
        w->stack.count = 0;
    } else if (trunk.path < trunk.path_end) {
        find_end(changes, trunk.path, trunk.path_end, &m->at);
        m->guide.words = (uint16_t)(trunk.path_end - trunk.path);
        m->guide.ops = m->guide.words < common.shortest ? m->guide.ops : 0;
    }
}
