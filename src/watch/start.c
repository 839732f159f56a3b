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

static ALWAYS_INLINE void begin_walk(walk *w, trie *t, audience who, state_value before,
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
}

/* Its path has been spelled. NULL if there is no memory. */
static ALWAYS_INLINE match *push_first(walk *w, const trie_node *n, state_value before,
                                       state_value after, guidance guide) {
    match *m = walk_push(w, n, before, after);
    if (m != NULL) {
        m->guide = guide;
        m->path_end = w->path.count;
    }
    return m;
}

static NOINLINE void push_root(walk *w, guidance guide) {
    (void)push_first(w, &w->trie->root, w->before, w->after, guide);
}

void walk_start_plain(walk *w, trie *t, audience who, state_value before, state_value after,
                      link_policy policy) {
    begin_walk(w, t, who, before, after, policy);
    push_root(w, (guidance){0});
}

/* Whether only a node's named children and its `*` matter. */
static ALWAYS_INLINE bool is_bare(const trie_node *n, audience who) {
    return n->entries[who].first == NULL && !trie_serves(n->special[EDGE_DEEP], who) &&
           !trie_serves(n->special[EDGE_LENGTH], who);
}

/*
 * Moves the bare node *n on by a step. False if the trie branches there, or if it ends or memory
 * does, which makes *n NULL.
 */
static ALWAYS_INLINE bool extend_trunk(walk *w, const trie_node **n, const path_step *step,
                                       bool spells) {
    const trie_node *named = trie_child_at(w->trie, *n, step), *any = (*n)->special[EDGE_ANY];
    const bool is_named = trie_serves(named, w->audience), is_any = trie_serves(any, w->audience);
    if (is_named && is_any)
        return false;
    if ((!is_named && !is_any) ||
        (spells && (w->status = pointer_append_step(&w->path, step)) != STATE_OK)) {
        *n = NULL;
        return false;
    }
    *n = is_named ? named : any;
    return true;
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
    if (n == NULL)
        return;
    const match *first = push_first(w, n, value_of(before), value_of(after), LINED_UP_GUIDE);
    if (!n->has_children) {
        w->only = first;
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
    if (n != NULL && guide.words > 0)
        (void)push_first(w, n, value_of(before), value_of(after), guide);
    else if (n != NULL)
        push_root(w, guide);
}

void walk_start(walk *w, trie *t, audience who, state_value before, state_value after,
                const change_tree *changes) {
    link_policy policy = LINKS_NONE;
    if (UNLIKELY(value_holds_link(before) || w->links != NULL) &&
        (w->status = links_prepare(w, t, who, before, after, &policy)) != STATE_OK)
        return;
    t->surveyed[who] = t->root.newest;
    begin_walk(w, t, who, before, after, policy);
    w->visits++;
    if (changes->lined_up && policy == LINKS_NONE)
        follow_writes(w, changes);
    else if (changes->lined_up)
        push_root(w, LINED_UP_GUIDE);
    else if (changes->record != NULL)
        follow_record(w, changes);
    else
        push_root(w, (guidance){0});
}
