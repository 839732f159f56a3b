/*
 * Building values, and taking them apart.
 *
 * A format has the shape of the value, with Jansson's letters. Spaces, colons and commas in it are
 * ignored. The compiler cannot check the arguments, so give each exactly this type:
 *
 *     letter   value       state_pack()     state_unpack()
 *     s        string      const char *     const char **
 *     i        integer     int              int *
 *     I        integer     int64_t          int64_t *
 *     f        number      double           double *
 *     b        boolean     int or bool      int *, never bool *
 *     n        null        no argument      no argument
 *     o        anything    state_value      state_value *
 *
 * [...] is an array. {...} is an object, in which an `s` stands before each value for its key. The
 * key is a `const char *` argument in both calls.
 *
 * A malformed format is STATE_ERR_SYNTAX, and then no argument has been read.
 */
#ifndef STATE_PACK_H
#define STATE_PACK_H

#include <state/value.h>

STATE_BEGIN_DECLS

/*
 * Builds a frozen value. `s?` and `o?` give null for a NULL or a missing value, which are otherwise
 * refused. It fails as state_freeze() does.
 *
 *     state_pack(&v, "{s:s, s:[i,i]}", "host", "localhost", "ports", 80, 443);
 */
STATE_API state_status state_pack(state_value *out, const char *format, ...);

/*
 * Checks `v` against the format, and fills the targets. Strings and `o` values are borrowed from
 * `v`. A `?` after a key makes the member optional: if it is absent, its targets keep what they
 * hold. A container may have more members or items than the format, unless its format ends in `!`.
 *
 *     state_unpack(root, "{s:{s:s, s?i}}", "net", "host", &host, "port", &port);
 *
 * An error names the path and writes no target. STATE_ERR_NOT_FOUND: a member or an item is absent.
 * STATE_ERR_TYPE: a value has another type or does not fit its target, or `!` found more.
 */
STATE_API state_status state_unpack(state_value v, const char *format, ...);

/*
 * Build an array or an object in a loop. Each call replaces the value in your variable with a
 * frozen one that has the item or member too, and releases the old one. The variable may start as a
 * literal or a borrowed value. Release it once, at the end. After a failure it is as it was.
 *
 *     STATE_AUTO state_value rows = state_array(NULL, 0);
 *     for (int i = 0; i < 3; i++)
 *         state_append(&rows, STATE_OBJECT({"id", state_int(i)}));
 *
 * `key` is a key, not a path. If the object has it already, the member gets the new value.
 */
STATE_API state_status state_append(state_value *array, state_value item);
STATE_API state_status state_put(state_value *object, const char *key, state_value v);

STATE_END_DECLS

#endif
