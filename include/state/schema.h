/*
 * JSON Schema, drafts 2020-12 and 7. Link with `pkg-config --libs state-schema`.
 *
 * A schema sees a value as it would be saved: a link is the object {"$link": PATH} and is not
 * followed, a function is no member of an object and is null in an array, and a host object is what
 * its save hook gives.
 *
 * Any call that checks a value may give STATE_ERR_LIMIT, with the place in the schema, if a pattern
 * reaches its match limit or subschemas nest too deep: beyond 4,096, or for the thread's stack. The
 * value is then neither valid nor invalid, and a commit is refused.
 */
#ifndef STATE_SCHEMA_H
#define STATE_SCHEMA_H

#include <state/state.h>

STATE_BEGIN_DECLS

/* A compiled schema. It never changes, so any number of threads and stores may use it at once. */
typedef struct state_schema state_schema;

enum {
    STATE_SCHEMA_FORMATS = 1 << 0, /* check `format`, which is otherwise an annotation */
    STATE_SCHEMA_DRAFT_7 = 1 << 1  /* the draft of a schema without `$schema`, instead of 2020-12 */
};

/* Zero it, then set what you need. */
typedef struct {
    unsigned flags; /* STATE_SCHEMA_ */

    /*
     * The other schemas that `$ref` and `$schema` may name: an object whose keys are their URIs.
     * Each is also known by its own `$id`. Nothing is ever fetched.
     */
    state_value documents;

    /* The steps that one match of a pattern may take, besides 20 for each byte. 0 is a million. */
    uint32_t match_limit;

    uint64_t reserved[4]; /* zero */
} state_schema_options;

/*
 * Compiles a schema. `options` may be NULL. Each error names the place in the schema.
 *
 *     STATE_ERR_SYNTAX     a keyword or a pattern is malformed, or the draft is unknown
 *     STATE_ERR_NOT_FOUND  a reference leads nowhere
 *     STATE_ERR_CYCLE      references lead back to a subschema without going into the value
 *     STATE_ERR_LIMIT      it has more than 250,000 subschemas
 */
STATE_API state_status state_schema_new(state_value schema, const state_schema_options *options,
                                        state_schema **out);

/* A store that enforces it keeps it for as long as it needs it. Harmless on NULL. */
STATE_API void state_schema_free(state_schema *schema);

/* STATE_ERR_INVALID, with the first violation as the message, unless `v` is valid. */
STATE_API state_status state_validate(const state_schema *schema, state_value v);

/* Made by the library alone, and valid until the callback returns. More members may follow. */
typedef struct {
    const char *path;    /* of the value, as a JSON pointer */
    size_t path_length;  /* differs from strlen(path) where a key holds NUL */
    state_value value;   /* what is there; under `propertyNames`, the key */
    const char *keyword; /* such as "maximum"; for a `false` schema, the keyword above it */
    const char
        *schema_path;    /* such as "#/properties/port/maximum", after any other document's URI */
    const char *message; /* as for state_error */
} state_violation;

/* Anything but STATE_OK ends the listing, and is its result. */
typedef state_status (*state_violation_fn)(const state_violation *violation, void *ctx);

/* state_validate() that also calls `fn` for each violation. */
STATE_API state_status state_validate_each(const state_schema *schema, state_value v,
                                           state_violation_fn fn, void *ctx);

/*
 * Gives `v` with each missing member that has a `default` in the schema filled in, at any depth.
 * The rest is shared with `v`. The result need not be valid.
 * STATE_ERR_LIMIT: the defaults would nest too deep, or bring in defaults of their own without end.
 */
STATE_API state_status state_fill_defaults(const state_schema *schema, state_value v,
                                           state_value *out);

/*
 * Refuses every commit whose state is not valid, until state_unwatch(). It checks only what a
 * commit has changed, and does so before any guard. `out` may be NULL. STATE_ERR_INVALID: the
 * present state is not valid. STATE_ERR_NESTED: as for a write.
 */
STATE_API state_status state_enforce(state_store *s, const state_schema *schema,
                                     state_subscription **out);

/*
 * Makes a durable store hold a schema, or none if `schema` is null. It is a commit that leaves the
 * state as it is. From then on every writer in any process keeps the schema, and one without this
 * library gets STATE_ERR_READONLY. The schema is compiled without options, so it must contain all
 * that it refers to.
 * STATE_ERR_INVALID: the present state is not valid. STATE_ERR_ARGUMENT: the store is not durable.
 */
STATE_API STATE_CHECKED state_status state_set_schema(state_store *s, state_value schema);

/* The schema that a durable store holds at its version. STATE_ERR_NOT_FOUND: it holds none. */
STATE_API state_status state_get_schema(state_store *s, state_value *out);

/*
 * A program keeps stored schemas as soon as this library is in it, without any call. A linker
 * leaves out a library that nothing refers to, so including this header refers to it.
 */
#ifdef __GNUC__
__attribute__((constructor)) static void state_schema_linked_(void) {
    state_schema_free(NULL);
}
#endif

STATE_END_DECLS

#endif
