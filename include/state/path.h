/*
 * Paths.
 *
 * A path is an RFC 6901 pointer whose leading slash is optional; "" is the root. On an array,
 * `length` reads its length, and `-` in a write appends.
 *
 * A compiled path is parsed and hashed once. Its `:name` segments are bound at each use, so a key
 * that comes from outside needs no escaping. As in patterns, `~2` and `~3` spell `:` and `*`.
 * Every call that ends in `_path` takes a compiled path and `args` in place of the text. `args` is
 * an array with one string or integer for each parameter, in order; or an object that has them by
 * name; or, for a single parameter, the string or integer itself. A bound string is always a key or
 * an index, never `length` or `-`.
 */
#ifndef STATE_PATH_H
#define STATE_PATH_H

#include <state/value.h>

STATE_BEGIN_DECLS

/* Immutable, so threads may share one. */
typedef struct state_path state_path;

/* The value at `path`, or the missing value. A link is a value like any other here. */
STATE_API state_value state_get(state_value from, const char *path);
STATE_API state_value state_get_path(state_value from, const state_path *path, state_value args);

/*
 * state_get(), following links. A dangling link reads as missing. So do links that lead only to
 * each other, and those also make STATE_ERR_CYCLE the last error.
 */
STATE_API state_value state_resolve(state_value root, const char *path);

/* STATE_ERR_PATH: `text` is malformed, or has a `*` or `**` segment. */
STATE_API state_status state_path_new(const char *text, state_path **out);
STATE_API void state_path_free(state_path *path);

/* Spells the bound path out, escaped, for a call that takes text. state_free_text() frees it. */
STATE_API state_status state_path_print(const state_path *path, state_value args, char **text);

STATE_END_DECLS

#endif
