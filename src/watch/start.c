/*
 * Where a walk begins. Mostly all that a commit did lies below one path, along which one branch of
 * the trie runs with nothing on it. Nothing on that trunk needs a visit, so the first is at its
 * end.
 *
 *     edits     /tasks/7/done   /tasks/7/title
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
    w->only = NULL;
    w->stack.count = w->current = w->path.count = 0;
    if (UNLIKELY(w->containers.seen.steps > 0))
        repetition_free(&w->containers);
    match *root = walk_push(w, &t->root, value_borrow(before), value_borrow(after));
    if (root != NULL) {
        root->guide = (guidance){0};
        root->path_end = 0;
    }
    return root;
}

void walk_start_plain(walk *w, trie *t, audience who, state_value before, state_value after,
                      link_policy policy) {
    (void)begin_at_root(w, t, who, before, after, policy);
}

/* Whether only a node's named children and its `*` matter. */
static ALWAYS_INLINE bool is_bare(const trie_node *n, audience who) {
    return n->entries[who].first == NULL && !trie_serves(n->special[EDGE_DEEP], who) &&
           !trie_serves(n->special[EDGE_LENGTH], who);
}

/*
 * Moves the bare node *n on by a step. False if the trie branches there, or if it ends or memory
 * does, which ends the walk too.
 */
static ALWAYS_INLINE bool extend_trunk(walk *w, const trie_node **n, const path_step *step,
                                       bool spells) {
    const trie_node *named = trie_child_at(w->trie, *n, step), *any = (*n)->special[EDGE_ANY];
    const bool is_named = trie_serves(named, w->audience);
    if (is_named == trie_serves(any, w->audience)) {
        w->stack.count = is_named;
        return false;
    }
    *n = is_named ? named : any;
    return !spells || (w->status = pointer_append_step(&w->path, step)) == STATE_OK;
}

static ALWAYS_INLINE void end_trunk(const walk *w, const trie_node *n, const slot *before,
                                    const slot *after) {
    match *m = w->stack.items;
    m->node = n;
    m->at.before = value_of(before);
    m->at.after = value_of(after);
    m->path_end = w->path.count;
}

/* Readers need paths only where they meet a link, and no link is written by such a commit. */
static ALWAYS_INLINE void follow_writes(walk *w, const change_tree *changes) {
    const trie_node *n = &w->trie->root;
    const slot *before = &changes->before, *after = &changes->after;
    written_child only;
    while (n->has_children && is_bare(n, w->audience) && slot_is_node(*after) &&
           only_written_child(before->as.node, after->as.node, &only) &&
           extend_trunk(w, &n, &only.step, w->audience != AUDIENCE_READERS)) {
        before = only.before;
        after = only.after;
    }
    end_trunk(w, n, before, after);
    if (!n->has_children && w->status == STATE_OK) {
        w->only = w->stack.items;
        w->stack.count = 0;
    }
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

/* Both roots have the whole trunk, since no operation has added or removed a step of it. */
static NOINLINE void follow_record(walk *w, const change_tree *changes) {
    common_path common;
    guidance guide = {0, (uint8_t)list_operations(w, changes->record, &common), false,
                      changes->unequal};
    const trie_node *n = &w->trie->root;
    const slot *before = &changes->before, *after = &changes->after;
    if (guide.ops != 0 && w->policy == LINKS_NONE) {
        const uint64_t *const first = w->record + 1, *const end = first + common.shared;
        for (edit_op rest = {.path = first}; rest.path < end && is_bare(n, w->audience);) {
            const path_step step = op_next_step(&rest);
            if (UNLIKELY(rest.path > end) || !extend_trunk(w, &n, &step, true))
                break;
            find_versions(before->as.node, after->as.node, &step, &before, &after);
            guide.words = (uint32_t)(rest.path - first);
        }
        guide.ops = guide.words < common.shortest ? guide.ops : 0;
    }
    if (guide.words > 0)
        end_trunk(w, n, before, after);
    w->stack.items->guide = guide;
}

void walk_start(walk *w, trie *t, audience who, state_value before, state_value after,
                const change_tree *changes) {
    link_policy policy = LINKS_NONE;
    if (UNLIKELY(value_holds_link(before) || w->links != NULL) &&
        (w->status = links_prepare(w, t, who, before, after, &policy)) != STATE_OK)
        return;
    t->surveyed[who] = t->root.newest;
    match *root = begin_at_root(w, t, who, before, after, policy);
    if (root == NULL || changes == NULL)
        return;
    w->visits++;
    if (changes->lined_up) {
        root->guide = LINED_UP_GUIDE;
        if (policy == LINKS_NONE)
            follow_writes(w, changes);
    } else if (changes->record != NULL) {
        follow_record(w, changes);
    }
}
