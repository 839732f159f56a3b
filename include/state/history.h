/*
 * Undo and redo. The history keeps roots, not copies. Moving through it makes a commit like any
 * other, which guards can refuse, with the origin "undo" or "redo".
 */
#ifndef STATE_HISTORY_H
#define STATE_HISTORY_H

#include <state/store.h>

STATE_BEGIN_DECLS

/*
 * Records each commit from now on as a step, and keeps the latest `max_steps`. SIZE_MAX keeps all.
 * 0, as in a new store, keeps none and forgets those that were kept.
 */
STATE_API state_status state_history_keep(state_store *s, size_t max_steps);

/*
 * Take a step back, or forward again. What commits outside the history have changed since stays.
 * STATE_ERR_CONFLICT: such a commit changed the same place. STATE_ERR_NOT_FOUND: there is no step.
 */
STATE_API STATE_CHECKED state_status state_undo(state_store *s);
STATE_API STATE_CHECKED state_status state_redo(state_store *s);

/* Goes, in one commit, to the `version` at which a step ended or the first step began. */
STATE_API STATE_CHECKED state_status state_history_jump(state_store *s, uint64_t version);

/* Make the commits between them one step. They nest. The outermost label, or NULL, counts. */
STATE_API state_status state_history_group_begin(state_store *s, const char *label);
STATE_API state_status state_history_group_end(state_store *s);

/* How many steps can be undone, and how many redone. Either pointer may be NULL. */
STATE_API void state_history_count(state_store *s, size_t *undo, size_t *redo);

/*
 * Describes a step as {"version", "label", "before", "after"}, without "label" if it has none. The
 * oldest has index 0, and the next to be redone has index `undo`.
 */
STATE_API state_status state_history_step(state_store *s, size_t index, state_value *out);

STATE_END_DECLS

#endif
