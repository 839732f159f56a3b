/*
 * The walk of two roots against the trie. It goes only where an audience has entries below, and
 * where the two versions differ or a link leads to something that does. It follows links except
 * under `**`.
 *
 * The marks say which children of a container changed if only scalars were set (draft/writes.h),
 * and otherwise a short record does. Without either, and in an array whose items have shifted, the
 * walk looks the named children up or compares the two containers, whichever is less work.
 *
 *     walk_start(&w, &t, AUDIENCE_GUARDS, before, after, changes);
 *     for (const match *p; (p = walk_next(&w)) != NULL;) use(p);
 *     return w.status;
 */
#ifndef WATCH_WALK_H
#define WATCH_WALK_H

#include "draft/writes.h"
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

enum { GUIDING_OPS_MAX = 8 };

/* What the transaction tells about one path. All zero is nothing. */
typedef struct {
    uint32_t words; /* that the path takes up in the operations of `ops` */
    uint8_t ops;    /* a bit for each operation below it, if those are all that happened there */
    bool lined_up;  /* its two values are, so that their marks can be followed */
    bool unequal;   /* they are known to differ */
} guidance;

/* A path that matches the pattern of a node. The values are borrowed from the roots. */
typedef struct {
    const trie_node *node;
    pair at;
    guidance guide;
    bool visited;
    size_t parent, child; /* on the stack: where it comes from, and where the walk went on */
    size_t path_end;      /* NOT_SPELLED until its path has been asked for */
} match;

/* Which links a walk looks at where the two versions are the same. */
typedef enum {
    LINKS_NONE,
    LINKS_MARKED,   /* those whose targets have changed */
    LINKS_ALL,      /* for a trie that has no index */
    LINKS_SURVEY,   /* all that new entries lead to, in order to index them */
    LINKS_UNCROSSED /* none, and it follows none: the trie is the index's own */
} link_policy;

/* All zero is a new walk. It keeps its memory from one start to the next. */
typedef struct walk {
    trie *trie;
    audience audience;
    link_policy policy;
    uint64_t since; /* it passes over the nodes whose entries are no newer than this */
    state_value before, after;
    state_status status;
    size_t visits; /* matches and children that were looked at, in all walks so far */

    const uint64_t *record;
    uint16_t op_starts[GUIDING_OPS_MAX];

    VECTOR(match) stack; /* the way to the current match, each with its waiting children above */
    size_t current;
    const match *only; /* the end of the trunk, if there is nothing else to the walk */
    buffer path;
    repetition containers;    /* of this walk */
    struct link_index *links; /* NULL until a watched path crosses a link */
} walk;

/*
 * For the store's trie. No entry comes or goes until it is over. `before` is a root of the
 * audience's last walk, if any. `changes` tells what happened since.
 */
void walk_start(walk *w, trie *t, audience who, state_value before, state_value after,
                const change_tree *changes);

/* The same without a record, and with no use of the index but what `policy` says. */
void walk_start_plain(walk *w, trie *t, audience who, state_value before, state_value after,
                      link_policy policy);

const match *walk_on(walk *w);

/*
 * The next match that has entries and whose two values are not identical, though they may be equal.
 * The matches of one pattern come parents first, and in ascending order within an array. NULL at
 * the end, or with `status` set if there is no memory or the paths are too many (value/memo.h).
 */
static inline const match *walk_next(walk *w) {
    const match *only = w->only;
    w->only = NULL;
    return only != NULL || w->stack.count == 0 ? only : walk_on(w);
}

state_status walk_spell(walk *w);

/* The pointer of the current match, until the walk goes on. The first match's is there already. */
static inline state_status walk_path(walk *w, span *out) {
    const state_status status = w->current > 0 ? walk_spell(w) : STATE_OK;
    *out = buffer_span(&w->path);
    return status;
}

void walk_free(walk *w);

/* For the files of the walk. */

#define NOT_SPELLED SIZE_MAX
#define LINED_UP_GUIDE ((guidance){.lined_up = true, .unequal = true})

/* A child of the current match, without its step and its guide. NULL if there is no memory. */
static ALWAYS_INLINE match *walk_push(walk *w, const trie_node *n, state_value before,
                                      state_value after) {
    if (!VECTOR_RESERVE(&w->stack, 1)) {
        w->status = STATE_ERR_NOMEM;
        return NULL;
    }
    match *m = &w->stack.items[w->stack.count++];
    m->node = n;
    STORE_WORDS(&m->at.before, before.opaque[0], before.opaque[1]);
    STORE_WORDS(&m->at.after, after.opaque[0], after.opaque[1]);
    m->visited = false;
    m->parent = w->current;
    m->path_end = NOT_SPELLED;
    return m;
}

#endif
