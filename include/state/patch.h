/*
 * Patches and diffs.
 *
 * Patches follow their RFCs strictly: no `length`, no optional slash, no created parents, and a
 * link is a value like any other. They apply whole or not at all, and an error names the
 * operation's index. STATE_ERR_SYNTAX: the patch is malformed. STATE_ERR_CONFLICT: a `test` failed.
 * STATE_ERR_LIMIT: its `copy` operations add more than 16 million values or 256 MB of text.
 */
#ifndef STATE_PATCH_H
#define STATE_PATCH_H

#include <state/store.h>

STATE_BEGIN_DECLS

/* Apply an RFC 6902 patch: to a store, to a draft, or to a value. */
STATE_API STATE_CHECKED state_status state_patch(state_store *s, state_value patch);
STATE_API state_status state_draft_patch(state_draft d, state_value patch);
STATE_API state_status state_patch_value(state_value base, state_value patch, state_value *out);

/* Apply an RFC 7396 merge patch, likewise. */
STATE_API STATE_CHECKED state_status state_merge(state_store *s, state_value patch);
STATE_API state_status state_draft_merge(state_draft d, state_value patch);
STATE_API state_status state_merge_value(state_value base, state_value patch, state_value *out);

/*
 * An RFC 6902 patch that turns `from` into `to`. It skips what the two share, and finds insertions,
 * removals and moves in arrays. A container of which little is kept is replaced whole.
 */
STATE_API state_status state_diff(state_value from, state_value to, state_value *out);

/*
 * The same, but in every array the objects that have the member `key`, such as "id", are matched by
 * its value alone. An item that was both moved and edited is then a move and its edits, and a
 * record is never turned into another one.
 */
STATE_API state_status state_diff_by(state_value from, state_value to, const char *key,
                                     state_value *out);

STATE_END_DECLS

#endif
