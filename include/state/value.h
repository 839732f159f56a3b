/* Values: literals, freezing, reading and comparing. */
#ifndef STATE_VALUE_H
#define STATE_VALUE_H

#include <state/base.h>

#ifdef __cplusplus
#include <initializer_list>
#endif

STATE_BEGIN_DECLS

/* Passed by value. All zero is the missing value. */
typedef struct {
    uint64_t opaque[2];
} state_value;

typedef struct {
    const char *key;
    state_value value;
} state_member;

/* More may follow. */
typedef enum {
    STATE_TYPE_MISSING = 0,
    STATE_TYPE_NULL,
    STATE_TYPE_BOOL,
    STATE_TYPE_NUMBER,
    STATE_TYPE_STRING,
    STATE_TYPE_ARRAY,
    STATE_TYPE_OBJECT,
    STATE_TYPE_LINK,
    STATE_TYPE_FUNCTION,
    STATE_TYPE_HOST
} state_type;

/* "missing", "null", "boolean", "number" and so on, or "unknown" for what is no type. */
STATE_API const char *state_type_name(state_type type);

/*
 * Literals are views of the caller's memory and allocate nothing. Any call that takes a value takes
 * them. A NULL pointer gives the missing value, unless the length or count is 0. Of two members
 * with one key the last value wins, though a literal's length and iteration have both.
 */
STATE_API state_value state_missing(void);
STATE_API state_value state_null(void);
STATE_API state_value state_bool(bool b);
STATE_API state_value state_int(int64_t i);
STATE_API state_value state_double(double d);
STATE_API state_value state_string(const char *utf8);
STATE_API state_value state_string_n(const char *utf8, size_t length);
STATE_API state_value state_array(const state_value *items, size_t count);
STATE_API state_value state_object(const state_member *members, size_t count);

/* Stands for another path of the root that it is stored under. */
STATE_API state_value state_link(const char *path);

/*
 * Freezes to a string such as "1970-01-01T00:00:01.000Z". Years outside 0000 to 9999 have a sign
 * and at least six digits. The literal has no text until then: state_as_string() of it is NULL.
 */
STATE_API state_value state_time(int64_t unix_ms);

/*
 * STATE_ARRAY(v, ...) and STATE_OBJECT({"key", v}, ...) take one element or more. In C the literal
 * lives to the end of the enclosing block. In C++ it lives to the end of the full expression, so
 * pass it straight to a call. A loop must not collect literals: see state_append().
 */
#ifdef __cplusplus
#define STATE_ARRAY(...) state_array_of_({__VA_ARGS__})
#define STATE_OBJECT(...) state_object_of_({__VA_ARGS__})
extern "C++" inline state_value state_array_of_(std::initializer_list<state_value> items) {
    return state_array(items.begin(), items.size());
}
extern "C++" inline state_value state_object_of_(std::initializer_list<state_member> members) {
    return state_object(members.begin(), members.size());
}
#else
#define STATE_ARRAY(...)                            \
    state_array((const state_value[]){__VA_ARGS__}, \
                sizeof((const state_value[]){__VA_ARGS__}) / sizeof(state_value))
#define STATE_OBJECT(...)                             \
    state_object((const state_member[]){__VA_ARGS__}, \
                 sizeof((const state_member[]){__VA_ARGS__}) / sizeof(state_member))
#endif

/*
 * The way to keep any value. It copies a literal, and only takes a reference on a frozen container.
 * STATE_ERR_ARGUMENT: it is or holds the missing value, or text that is not UTF-8.
 * STATE_ERR_PATH: it holds a malformed link. STATE_ERR_LIMIT: it nests too deep.
 */
STATE_API state_status state_freeze(state_value v, state_value *out);

/* Lets go of a value that came through an out-parameter. Does nothing to any other value. */
STATE_API void state_release(state_value v);

/*
 * With GCC and Clang, releases a variable at the end of its scope. Always give it a first value:
 *
 *     STATE_AUTO state_value v = state_missing();
 */
#ifdef __GNUC__
#define STATE_AUTO __attribute__((cleanup(state_release_variable_), unused))
static __inline__ __attribute__((unused)) void state_release_variable_(const state_value *v) {
    state_release(*v);
}
#endif

/* False for the missing value and for literals that view the caller's memory. */
STATE_API bool state_is_frozen(state_value v);

/* Reading allocates nothing. What is absent is the missing value, so look-ups chain. */
STATE_API state_type state_type_of(state_value v);
STATE_API state_value state_at(state_value array, size_t index);
STATE_API state_value state_field(state_value object, const char *key);
STATE_API state_value state_field_n(state_value object, const char *key, size_t length);

/*
 * The index of the first item whose member `key` equals `wanted`, or SIZE_MAX if there is none. No
 * array has an item there, so the result can go straight to state_at() or state_draft_index(). With
 * `key` NULL, the items themselves are compared.
 */
STATE_API size_t state_find(state_value array, const char *key, state_value wanted);

/* Items, members or bytes; 0 for another type. */
STATE_API size_t state_length(state_value v);

/*
 * These give false, 0 or NULL for another type. state_as_int() rounds toward zero and saturates.
 * Text is NUL-terminated once frozen, and may hold NUL: state_length() has its size.
 */
STATE_API bool state_as_bool(state_value v);
STATE_API int64_t state_as_int(state_value v);
STATE_API double state_as_double(state_value v);
STATE_API const char *state_as_string(state_value v);
STATE_API const char *state_as_link(state_value v); /* the path that it stands for */

/*
 * Checked reads. STATE_ERR_NOT_FOUND: the value is missing. STATE_ERR_TYPE: it has another type, or
 * would not convert exactly. On failure *out is left alone, so it can hold a default. A string is
 * borrowed from `v`; with `length` NULL, one that holds NUL is refused.
 */
STATE_API state_status state_to_bool(state_value v, bool *out);
STATE_API state_status state_to_int(state_value v, int64_t *out);
STATE_API state_status state_to_double(state_value v, double *out);
STATE_API state_status state_to_string(state_value v, const char **out, size_t *length);

/*
 * Reads an ISO 8601 date and time with an offset ("Z", "+01:00", "+0100" or "+01") as milliseconds
 * since 1970. Finer digits are cut off. STATE_ERR_SYNTAX: the string is no such time.
 */
STATE_API state_status state_to_time(state_value v, int64_t *unix_ms);

/*
 * Visits an array's items, or an object's members in insertion order, without allocating:
 *
 *     for (state_iter it = state_iterate(v); state_next(&it);) use(it.key, it.value);
 */
typedef struct {
    state_value value;
    const char *key; /* NUL-terminated; NULL in an array */
    size_t key_length;
    size_t index;
    uint64_t opaque[6];
} state_iter;

STATE_API state_iter state_iterate(state_value container);
STATE_API bool state_next(state_iter *it);

/* For containers: whether they are the very same node, in O(1). For the rest: state_equal(). */
STATE_API bool state_same(state_value a, state_value b);

/* Same content. Key order aside; 1 equals 1.0; NaN equals NaN. Skips what the two share. */
STATE_API bool state_equal(state_value a, state_value b);

/*
 * A hash of the content, on which equal values agree. It is the same in every process, on every
 * machine and in every release, except for values that hold functions or host objects.
 */
STATE_API uint64_t state_hash(state_value v);

/*
 * A number that no other live node has, for a frozen container, function or host object, and 0 for
 * the rest. It keys a cache by node, for as long as you keep the node.
 */
STATE_API uintptr_t state_identity(state_value v);

STATE_END_DECLS

#endif
