/*
 * The history is a ring of entries, oldest first, each with the roots before and after a commit.
 * Those before `position` can be undone, and the rest redone. `position` is always between steps.
 *
 *     entries   | a>b | b>c | x>d | d>e | e>f |      a commit outside the history led from c to x
 *     step         7     8     8     9     10
 *                           ^ followed      ^ position
 *
 * As long as nothing comes between the entries, an undo only puts an older root back, and an entry
 * needs nothing but its record. A commit from outside ends that. The entries so far are then
 * *followed*: their records become actions (undo/action.h), and the anchors move with that commit.
 * So the anchors describe the state at `followed` or at `position`, whichever is less, and a store
 * without such commits never has any.
 *
 * A step is one entry, which a group or a merge key extends. It has several if it cannot be
 * extended. Step numbers rise by one, and versions rise.
 *
 * All calls are made under the writer lock.
 */
#ifndef STORE_STEPS_H
#define STORE_STEPS_H

#include "store/history.h"
#include "undo/action.h"

typedef struct {
    state_value before, after;
    uint64_t start, end; /* their versions */
    uint64_t step;
    char *label;         /* in the first entry of a step; may be NULL */
    edit_record record;  /* until it is followed */
    action_list actions; /* from then on */
} history_entry;

struct history {
    history_entry *ring;
    size_t capacity; /* 0 or a power of two */
    size_t oldest, count, position, followed;
    size_t max_steps;
    anchor_tree anchors;
    ignore_list ignored;

    size_t group_depth;
    char *group_label;
    bool step_is_open; /* the newest step may take further commits, of the group ... */
    char *merge_key;   /* ... or else with this key */

    /* Of the commit that is being published. */
    struct {
        enum { MAKES_NOTHING, MAKES_STEP, JOINS_STEP } makes;
        bool followed;
        history_entry entry;
        char *merge_key;
    } next;
    bool travelling; /* it is an undo or a redo, ... */
    size_t target;   /* ... which will make this the position */
};

/* NULL if there is no memory. */
history *history_new(void);

static inline history_entry *entry_at(const history *h, size_t index) {
    return &h->ring[(h->oldest + index) & (h->capacity - 1)];
}

/* How many steps lie before a place between two steps. */
static inline size_t steps_before(const history *h, size_t index) {
    return index == 0 ? 0 : (size_t)(entry_at(h, index - 1)->step - entry_at(h, 0)->step) + 1;
}

/* Follows the entries that are not. After a failure nothing has changed. */
state_status history_follow_all(history *h);

/* Makes `target` the position. */
void history_arrive(history *h);

void history_close_step(history *h);

/* These drop the steps that are over the limit. */
void history_limit(history *h, size_t max_steps);
void history_trim(history *h);

/* Forgets the entries of one step. They are followed, and destructors cannot write. */
void history_forget(history *h, size_t first, size_t end);

#endif
