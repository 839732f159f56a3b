/*
 * The walk of two roots against the trie. It goes only where an audience has entries below and
 * where the two versions differ or a link is in the way, which it follows except under `**`. At
 * each node it either looks the named children up or goes through what changed, whichever is less.
 *
 *     walk_start(&w, &t, AUDIENCE_GUARDS, before, after);
 *     for (const match *p; (p = walk_next(&w)) != NULL;) use(p);
 *     return w.status;
 */
#ifndef WATCH_WALK_H
#define WATCH_WALK_H

#include "patch/changes.h"
#include "value/memo.h"
#include "watch/pairs.h"
#include "watch/trie.h"

/*
 * At and below links that lead only to each other, a path is missing. But a read of it fails, so
 * AUDIENCE_READERS gets this value there, which is missing and not identical to value_missing().
 */
static inline state_value value_circular(void) {
    return value_make(TAG_MISSING, 1, 0);
}

static inline bool value_is_circular(state_value v) {
    return value_is_missing(v) && v.opaque[0] != 0;
}

/* A path that matches the pattern of a node. The values are borrowed from the roots. */
typedef struct {
    const trie_node *node;
    pair at;
    const change_node *guide; /* its children are all that changed here, if it is set */
    size_t parent, child;     /* on the stack: where it comes from, and where the walk went on */
    size_t path_end;          /* NOT_SPELLED until its path has been asked for */
    bool visited;
} match;

/* All zero is a new walk. It keeps its memory from one start to the next. */
typedef struct {
    trie *trie;
    audience audience;
    state_value before, after;
    state_status status;
    size_t visits; /* matches and children that were looked at, in all walks so far */

    VECTOR(match) stack; /* the way to the current match, each with its waiting children above */
    size_t current;
    buffer path;
    repetition containers; /* of this walk */
} walk;

/*
 * No entry comes or goes until it is over. `before` is a root of the audience's last walk, if any.
 * `changes`, which may be NULL, tells what happened between the two.
 */
void walk_start(walk *w, trie *t, audience who, state_value before, state_value after,
                change_tree *changes);

/*
 * The next match that has entries and whose two values are not identical, though they may be equal.
 * The matches of one pattern come parents first, and in ascending order within an array. NULL at
 * the end, or with `status` set if there is no memory or the paths are too many (value/memo.h).
 */
const match *walk_next(walk *w);

/* The pointer of the current match, until the walk goes on. */
state_status walk_path(walk *w, span *out);

void walk_free(walk *w);

#endif
