/*
 * Drafts: the places that a transaction can read and write.
 *
 * A draft belongs to the thread that began its transaction and is checked on every use. Elsewhere,
 * or afterwards, it gives STATE_ERR_STALE, and so does a write through a draft whose value was
 * removed, or was a container and has been replaced from above. A draft follows its value when an
 * array shifts or sorts.
 *
 * Paths are relative to the draft, and "" is the draft itself. Links on the way are followed. A
 * link at the end is followed too, except by set, remove, copy and move, which act on the link.
 *
 * If a write fails, so does the transaction: it is rolled back and returns the first error, so
 * there is no need to check each write. Writes fail with STATE_ERR_NOT_FOUND for a key or an index
 * that is not there, STATE_ERR_TYPE for a value of the wrong type, STATE_ERR_PATH for a malformed
 * path, STATE_ERR_LIMIT for nesting too deep, and whatever state_freeze() says of the value.
 */
#ifndef STATE_DRAFT_H
#define STATE_DRAFT_H

#include <state/path.h>

STATE_BEGIN_DECLS

/* Passed by value. */
typedef struct {
    uint64_t opaque[2];
} state_draft;

/* Edits through `root`. Anything but STATE_OK rolls the transaction back. */
typedef state_status (*state_update_fn)(state_draft root, void *ctx);

/* A transaction without a store: gives `base` with the edits of `fn`, sharing all the rest. */
STATE_API state_status state_produce(state_value base, state_update_fn fn, void *ctx,
                                     state_value *out);

/*
 * The draft of a value below `d`. Asking twice for one place gives the same draft. If nothing is
 * there, the result reads as missing and a write through it fails, with one exception: the draft of
 * a member that an object lacks can be set itself, which adds the member.
 */
STATE_API state_draft state_draft_at(state_draft d, const char *path);
STATE_API state_draft state_draft_at_path(state_draft d, const state_path *path, state_value args);
STATE_API state_draft state_draft_index(state_draft array, size_t index);
STATE_API state_draft state_draft_field(state_draft object, const char *key);

/*
 * The value as it is now. It is frozen, later writes leave it alone, and it is valid until the
 * transaction ends. Getting a container that was written to makes the next write clone it again; in
 * a loop, prefer state_draft_length() and the members that you need.
 */
STATE_API state_value state_draft_get(state_draft d, const char *path);
STATE_API state_value state_draft_get_path(state_draft d, const state_path *path, state_value args);
STATE_API size_t state_draft_length(state_draft d, const char *path);

/* The value that the draft started from, before any write at or below it. */
STATE_API state_value state_draft_original(state_draft d);

/* True until something is written at or below `d`. Writing an equal value does not count. */
STATE_API bool state_draft_unchanged(state_draft d);

/*
 * Creates missing parent objects, though not for `-`, which needs an array. As the last segment, an
 * array's length appends as `-` does. Never pads an array or overwrites a scalar on the way.
 */
STATE_API state_status state_draft_set(state_draft d, const char *path, state_value v);
STATE_API state_status state_draft_set_path(state_draft d, const state_path *path, state_value args,
                                            state_value v);

/* Removes a member, or an item and closes the gap. */
STATE_API state_status state_draft_remove(state_draft d, const char *path);
STATE_API state_status state_draft_remove_path(state_draft d, const state_path *path,
                                               state_value args);

/*
 * Put the value at `from` at `to`, sharing its nodes. As in RFC 6902, an array index in `to`
 * inserts, and a move removes first. Drafts follow a moved value. Missing parent objects are
 * created.
 */
STATE_API state_status state_draft_copy(state_draft d, const char *from, const char *to);
STATE_API state_status state_draft_move(state_draft d, const char *from, const char *to);

/* Empties an array or an object. */
STATE_API state_status state_draft_clear(state_draft d, const char *path);

/* In the rest, `path` names an array. An index or a range past its end is STATE_ERR_NOT_FOUND. */
STATE_API state_status state_draft_push(state_draft d, const char *path, state_value v);
STATE_API state_status state_draft_unshift(state_draft d, const char *path, state_value v);
STATE_API state_status state_draft_insert(state_draft d, const char *path, size_t index,
                                          state_value v);

/*
 * Moves an item of the array `from` to the array `to`, with its drafts. The two may be one array,
 * and `to_index` counts without the item. STATE_ERR_PATH: `to` is inside the item.
 */
STATE_API state_status state_draft_move_item(state_draft from, size_t from_index, state_draft to,
                                             size_t to_index);

/* Remove the last or the first item. `out` may be NULL. */
STATE_API state_status state_draft_pop(state_draft d, const char *path, state_value *out);
STATE_API state_status state_draft_shift(state_draft d, const char *path, state_value *out);

/*
 * Replaces `remove` items at `index` with those of the array `items`, which may be missing. As far
 * as both go, it overwrites them as state_draft_set() does.
 */
STATE_API state_status state_draft_splice(state_draft d, const char *path, size_t index,
                                          size_t remove, state_value items);

/* Overwrite `count` items at `index`: with `v`, or with the items that were at `from`. */
STATE_API state_status state_draft_fill(state_draft d, const char *path, size_t index, size_t count,
                                        state_value v);
STATE_API state_status state_draft_copy_within(state_draft d, const char *path, size_t index,
                                               size_t count, size_t from);

/* These callbacks may read through drafts. A write from one is STATE_ERR_NESTED. */
typedef int (*state_compare_fn)(state_value a, state_value b, void *ctx);
typedef bool (*state_keep_fn)(state_value item, void *ctx);

/* A stable sort: `a` goes after `b` where `fn` gives more than 0. */
STATE_API state_status state_draft_sort(state_draft d, const char *path, state_compare_fn fn,
                                        void *ctx);
STATE_API state_status state_draft_filter(state_draft d, const char *path, state_keep_fn fn,
                                          void *ctx);
STATE_API state_status state_draft_reverse(state_draft d, const char *path);

STATE_END_DECLS

#endif
