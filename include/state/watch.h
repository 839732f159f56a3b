/*
 * Listeners.
 *
 * In a pattern, `:name` matches one segment and captures it, `*` matches one segment, and a final
 * `**` matches the deepest places that changed at or below its prefix: for an object that was
 * added, its leaves, and any scalar that it replaced. `~2` and `~3` spell a literal `:` and `*`.
 * Patterns follow links, except under `**`. Where a pattern ends at a function, the listener is
 * called for its result when the effects run.
 *
 * After a commit, a listener is called once for each matching path whose value is not equal to the
 * one before. Listeners run on a writer's thread, one at a time and the oldest first, and see
 * commits in order. They may update the store, watch and unwatch.
 *
 * A chain of commits by listeners and effects, each in answer to the last, is stopped after 100, or
 * sooner if it branches without end. The write that is refused gets STATE_ERR_CYCLE, and the error
 * hook is called. The commit that began the chain stands.
 */
#ifndef STATE_WATCH_H
#define STATE_WATCH_H

#include <state/store.h>

STATE_BEGIN_DECLS

/* A listener, an effect, a guard or a protection. */
typedef struct state_subscription state_subscription;

/* More may follow. STATE_MOVED is for list listeners alone. */
typedef enum { STATE_ADDED, STATE_CHANGED, STATE_REMOVED, STATE_MOVED } state_change_kind;

/* Made by the library alone, and valid until the callback returns. More members may follow. */
typedef struct {
    const char *path; /* with a leading slash, or "" */
    state_change_kind kind;
    state_value before, after; /* missing where there is none */
    state_value root;          /* the whole state at `version` */
    uint64_t version;
    state_subscription *subscription;
    const char *pattern; /* the one that matched */
    size_t path_length;  /* differs from strlen(path) where a key holds NUL */
    const char *label;   /* as the writer gave them, or NULL; also NULL for a net change ... */
    const char *origin;  /* ... whose commits disagree */
    size_t index, from;  /* see STATE_WATCH_LIST */
    state_value patch;   /* see STATE_WATCH_PATCH */
} state_change;

typedef void (*state_listener_fn)(const state_change *change, void *ctx);

/*
 * Maps a value that is not missing, filling `out` as state_freeze() does. It gets the listener's
 * ctx, and cannot write to the store. A value on which it fails is skipped, and counts as missing
 * in the next change.
 */
typedef state_status (*state_format_fn)(state_value v, void *ctx, state_value *out);

enum {
    /* Starts with a call for each value that matches now, as STATE_ADDED. */
    STATE_WATCH_IMMEDIATE = 1 << 0,

    /* Ends after one call. */
    STATE_WATCH_ONCE = 1 << 1,

    /* Called for a container's keys and scalar members, and not for nested containers. */
    STATE_WATCH_SHALLOW = 1 << 2,

    /*
     * Called for the items of a matching array, in an order that can be replayed on a copy of the
     * list: STATE_ADDED inserts `after` at `index`, STATE_REMOVED removes `before` at `index`,
     * STATE_MOVED takes the item out at `from` and then inserts it at `index`, and STATE_CHANGED
     * replaces the item at `index`. `path` is the array's. Any other value counts as an empty list.
     * The events say what the transaction did to the items, however much they look alike.
     */
    STATE_WATCH_LIST = 1 << 3,

    /*
     * After a batch, a pause or a deferral, called for each commit instead of the net change.
     * With the pattern "" this gives commit records, whose `before` and `after` are the two roots.
     */
    STATE_WATCH_EACH_COMMIT = 1 << 4,

    /*
     * Sets `patch` in each STATE_CHANGED: an RFC 6902 patch from `before` to `after`. Unlike
     * state_diff(), it names the very items that were edited. It does not go with STATE_WATCH_LIST.
     */
    STATE_WATCH_PATCH = 1 << 5
};

/* Zero it, then set what you need. The listener keeps copies of what it points to. */
typedef struct {
    unsigned flags; /* STATE_WATCH_ */

    /* Further patterns. A path that matches several is reported once. */
    const char *const *patterns;
    size_t pattern_count;

    /* Binds parameters, as for a compiled path. An object may leave some unbound. */
    state_value args;

    /* Applied in turn to `before` and `after`. The listener is called if the results differ. */
    const state_format_fn *formatters;
    size_t formatter_count;

    /* For a list: a member, such as "id", that says which items are the same. May be NULL. */
    const char *key;

    /* Gets the context when the listener has ended. Not called if watching fails. */
    state_cleanup_fn cleanup;

    uint64_t reserved[4]; /* zero */
} state_watch_options;

/*
 * Starts a listener with the next commit. `options` and `out` may be NULL. A handle from `out` is
 * valid until state_unwatch() or state_free(), also if its subscription has ended by itself.
 * STATE_ERR_PATH: a pattern is malformed.
 */
STATE_API state_status state_watch(state_store *s, const char *pattern, state_listener_fn fn,
                                   void *ctx, state_subscription **out);
STATE_API state_status state_watch_using(state_store *s, const char *pattern, state_listener_fn fn,
                                         void *ctx, const state_watch_options *options,
                                         state_subscription **out);

/*
 * Binds a listener's parameters anew, or unbinds them if `args` is missing. It starts over as if it
 * were made now, with a first call under STATE_WATCH_IMMEDIATE. After a failure it is as it was.
 */
STATE_API state_status state_rebind(state_subscription *listener, state_value args);

/*
 * Ends any subscription, also from its own callback. Once this has returned, the callback is not
 * called again and is not running on another thread. Harmless on NULL.
 */
STATE_API void state_unwatch(state_subscription *sub);

/* The unescaped segment that `:name` matched, or NULL. Valid as long as `change`. */
STATE_API const char *state_change_param(const state_change *change, const char *name);

/* Called for failures that have no caller to go to: those of effects, formatters and functions. */
typedef void (*state_error_fn)(const state_error *error, state_subscription *sub, void *ctx);

/* Replaces the store's error hook. NULL removes it. */
STATE_API void state_on_error(state_store *s, state_error_fn fn, void *ctx);

/*
 * For debugging: an object that tells who is subscribed to what, what each effect depends on, and
 * what is pending. Its layout is for people to read, and may change.
 */
STATE_API state_status state_dump(state_store *s, state_value *out);

STATE_END_DECLS

#endif
