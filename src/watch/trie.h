/*
 * The pattern trie. A node stands for one prefix of a pattern, and exists only while there is an
 * entry at or below it. `:name` and `*` lead to the same node.
 *
 *     root -- "tasks" -+- "0" ------ "done"    listener of /tasks/0/done, effect that read it
 *                      +- * -------- "title"   listener of /tasks/:index/title
 *                      +- **                   guard of everything below /tasks
 *
 * The named children of all nodes are in one table, with their parent as the scope.
 */
#ifndef WATCH_TRIE_H
#define WATCH_TRIE_H

#include "path/address.h"
#include "watch/list.h"
#include "watch/names.h"

/* Listeners that are called for a change at the same moment. A walk serves one audience. */
typedef enum {
    AUDIENCE_GUARDS,    /* before each commit */
    AUDIENCE_RECORDERS, /* of each commit */
    AUDIENCE_LISTENERS, /* of the net change */
    AUDIENCE_READERS,   /* as soon as a commit is published */
    AUDIENCE_COUNT
} audience;

/* How a node follows from its parent. */
typedef enum { EDGE_ANY, EDGE_DEEP, EDGE_LENGTH, EDGE_NAMED } edge;

typedef struct trie_entry trie_entry;

typedef struct trie_node {
    table_name name;
    uint32_t population[AUDIENCE_COUNT]; /* entries at or below this node */
    edge edge;
    uint32_t named_count;
    bool has_children; /* or has had some */
    uint64_t newest;   /* rises when an audience comes to a node at or below this one */
    struct trie_node *special[EDGE_NAMED]; /* the children that are not named, by edge */
    linked_list named;
    linked_list entries[AUDIENCE_COUNT];
    trie_entry *last_read; /* of the readers' entries, or NULL */
    size_t index;          /* what the name means to an array */
    struct trie_node *parent;
    list_link sibling;
} trie_node;

/* All zero is an empty trie. */
typedef struct {
    trie_node root;
    name_table names;
    uint64_t surveyed[AUDIENCE_COUNT]; /* `newest` of the root at the last survey (links.h) */
} trie;

struct trie_entry {
    list_link link;
    trie_node *node;
};

/*
 * The node for a pattern with checked arguments, or for a path. It is made if need be, so the
 * caller goes on to trie_attach() or trie_prune().
 */
state_status trie_reach_pattern(trie *t, const state_path *pattern, state_value args,
                                trie_node **out);
state_status trie_reach_address(trie *t, const address *a, trie_node **out);

/* Frees `n` and those above it, as far as they have no entries at or below them. */
void trie_prune(trie *t, trie_node *n);

void trie_attach(trie *t, trie_node *n, audience who, trie_entry *entry);
void trie_detach(trie *t, audience who, trie_entry *entry);

/* The trie has no entries left. */
void trie_free(trie *t);

static inline bool trie_serves(const trie_node *n, audience who) {
    return n != NULL && n->population[who] > 0;
}

static inline trie_node *trie_named_child(const trie *t, const trie_node *n,
                                          const hashed_key *key) {
    return (trie_node *)names_find(&t->names, (uintptr_t)n, key);
}

enum { FEW_NAMES = 3 }; /* going through these is cheaper than any search */

const trie_node *trie_hashed_child(const trie *t, const trie_node *n, path_step step);

/* The named child that a step leads to, or NULL. */
static ALWAYS_INLINE const trie_node *trie_child_at(const trie *t, const trie_node *n,
                                                    const path_step *step) {
    if (n->named_count > FEW_NAMES)
        return trie_hashed_child(t, n, *step);
    for (list_link *l = n->named.first; l != NULL; l = l->next) {
        const trie_node *child = CONTAINER_OF(l, trie_node, sibling);
        if (step_is_key(step) ? key_equal(&child->name.key, &step->key)
                              : child->index == step->index)
            return child;
    }
    return NULL;
}

/* Whether `n` is the node of a compiled path under checked arguments. It hashes nothing. */
bool trie_is_at(const trie_node *n, const state_path *path, state_value args);

/* Appends the node's pattern. */
state_status trie_print(const trie_node *n, buffer *pattern);

#endif
