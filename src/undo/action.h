/*
 * Actions: what a commit did, in terms of identities instead of paths. Unlike a record, they still
 * mean the same after other commits have shifted, moved and sorted things.
 *
 * The actions of one commit are its net effect, and have no order among themselves.
 */
#ifndef UNDO_ACTION_H
#define UNDO_ACTION_H

#include "patch/changes.h"
#include "undo/anchor.h"
#include "undo/ignore.h"

#include <state/draft.h>

typedef enum { END_BEFORE, END_AFTER } action_end;

typedef enum {
    ACTION_SET,  /* its value; an insertion or a removal if one of the two is missing */
    ACTION_MOVE, /* its anchor */
    ACTION_SORT  /* it is an array that was reordered. The moves are actions of their own */
} action_kind;

/* How things stood at one end of an action. The slots are borrowed from the commit's roots. */
typedef struct {
    slot value;
    const node *object; /* that it was a member of, if any, for the order of the keys */
    interior *interior; /* of the value; may be NULL */
    anchor *anchor;
    uint64_t order;
} situation;

typedef struct {
    action_kind kind;
    bool sorted;  /* a move that is part of a sort */
    bool ignored; /* only while the commit is being followed */
    identity *subject;
    situation ends[2];
} action;

typedef VECTOR(action) action_list;

static inline bool action_lacks_value(const action *a, action_end end) {
    return a->kind == ACTION_SET && slot_tag(a->ends[end].value) == TAG_MISSING;
}

/* Moves the anchors along with a commit that is no step. */
state_status anchors_follow(anchor_tree *t, change_tree *changes);

/* The same for a step, and fills an empty list with the actions that are not ignored. */
state_status anchors_follow_step(anchor_tree *t, change_tree *changes, const ignore_list *ignored,
                                 action_list *out);

/* Moves the anchors back over the last step that they followed. */
state_status anchors_rewind(anchor_tree *t, const action_list *actions);

/*
 * Where `next` only sets the scalars that `actions` sets, from where those left them, lets
 * `actions` stand for both and returns true. It then borrows from the root after `next`.
 */
bool actions_absorb(action_list *actions, const action_list *next);

/* Whether they leave all as it was. */
bool actions_are_idle(const action_list *actions);

void actions_free(action_list *actions);

/*
 * Takes the state in `root`, which the anchors describe, to one end of the actions, and the anchors
 * with it. STATE_ERR_CONFLICT: something else has changed one of their places. (perform.c)
 */
state_status actions_perform(anchor_tree *t, const ignore_list *ignored, action_list *actions,
                             action_end to, state_draft root);

#endif
