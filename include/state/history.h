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
 * Take a step back, or forward again. What commits outside the history have changed since stays,
 * and a step follows its items wherever those commits have shifted, moved or sorted them.
 * STATE_ERR_CONFLICT: such a commit changed or removed the very place that the step changed.
 * STATE_ERR_NOT_FOUND: there is no step.
 */
STATE_API STATE_CHECKED state_status state_undo(state_store *s);
STATE_API STATE_CHECKED state_status state_redo(state_store *s);

/* Goes, in one commit, to the `version` at which a step ended or the first step began. */
STATE_API STATE_CHECKED state_status state_history_jump(state_store *s, uint64_t version);

/*
 * Make the commits between them one step, or none if they come to nothing. They nest. The outermost
 * label, or NULL, counts. Either call ends a step that a merge key holds open.
 */
STATE_API state_status state_history_group_begin(state_store *s, const char *label);
STATE_API state_status state_history_group_end(state_store *s);

/*
 * From now on, changes at or below the paths that match are outside the history: they make no step,
 * undo leaves them alone, and they are no conflict. Links are not followed.
 * STATE_ERR_PATH: the pattern is malformed. STATE_ERR_LIMIT: 64 are ignored already.
 */
STATE_API state_status state_history_ignore(state_store *s, const char *pattern);

/* How many steps can be undone, and how many redone. Either pointer may be NULL. */
STATE_API void state_history_count(state_store *s, size_t *undo, size_t *redo);

/*
 * Describes a step as {"version", "label", "before", "after"}, without "label" if it has none. The
 * oldest has index 0, and the next to be redone has index `undo`.
 */
STATE_API state_status state_history_step(state_store *s, size_t index, state_value *out);

/*
 * Forgets a step, such as one that conflicts, and leaves the state as it is. The steps beyond it
 * can then be reached. `index` is as above.
 */
STATE_API state_status state_history_drop(state_store *s, size_t index);

STATE_END_DECLS

#endif
