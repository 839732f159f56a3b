/*
 * A test for each value in a container. A large container is a tree, and the hits in one of its
 * chunks do not depend on where the chunk stands. So they are counted and remembered by chunk.
 */
#include "schema/check.h"

#include "value/delta.h"

static ALWAYS_INLINE size_t hits_in_leaf(checker *c, const contents_test *t, const node *leaf,
                                         size_t start) {
    if (t->question.keyword == KEY_ITEMS)
        return !check_leaf_items(c, t->question.rule->items, leaf, start, t->first);
    size_t hits = 0;
    c->work += leaf->count;
    for (size_t i = t->first - MIN(t->first, start); i < leaf->count && hits < t->enough; i++)
        hits += leaf->kind == NODE_MEMBERS ? !member_passes(c, t, leaf, (unsigned)i, NULL)
                                           : !item_passes(c, t, start + i, &leaf->slots[i], NULL);
    return hits;
}

/* A report goes on past its hits, so it cannot add to the cache. It can use a count of none. */
static NOINLINE size_t hits_in_branch(checker *c, const contents_test *t, const node *branch,
                                      size_t start) {
    size_t hits = 0;
    for (unsigned i = 0; i < branch->count && hits < t->enough && c->status == STATE_OK; i++) {
        const slot chunk = slot_of_node(TAG_CHUNK, branch->slots[i].as.node);
        const size_t first = start + (size_t)child_start(branch, i);
        const bool is_repeatable = t->apart && first >= t->first;
        const answer *known = is_repeatable ? recall_answer(c, chunk, t->question) : NULL;
        const size_t work = c->work;
        if (known != NULL && (known->result == 0 || c->report == NULL)) {
            hits += known->result;
            continue;
        }
        const size_t found = node_is_leaf(chunk.as.node)
                                 ? hits_in_leaf(c, t, chunk.as.node, first)
                                 : hits_in_branch(c, t, chunk.as.node, first);
        if (is_repeatable && c->report == NULL && is_worth_remembering(c, work))
            remember_answer(c, chunk, t->question, found, work);
        hits += found;
    }
    return MIN(hits, t->enough);
}

size_t count_hits(checker *c, const contents_test *t, const slot *container) {
    const node *root = tree_of(container->as.node).node;
    return node_is_leaf(root) ? hits_in_leaf(c, t, root, 0) : hits_in_branch(c, t, root, 0);
}

static NOINLINE bool changed_members_pass(checker *c, const contents_test *t, const node *object,
                                          const node *valid) {
    for (delta d = delta_of(valid, object); delta_next(&d) && d.after != NULL; c->work++)
        if (!member_passes(c, t, d.leaf, (unsigned)(d.after - d.leaf->slots), d.before))
            return false;
    return true;
}

bool check_contents(checker *c, const contents_test *t, const slot *v, const slot *valid) {
    if (valid == NULL)
        return count_hits(c, t, v) == 0;
    return slot_tag(*v) == TAG_ARRAY ? changed_items_pass(c, t, v->as.node, valid->as.node)
                                     : changed_members_pass(c, t, v->as.node, valid->as.node);
}
