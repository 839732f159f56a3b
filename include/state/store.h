/*
 * The store: one root, replaced by one transaction at a time.
 *
 * The writer lock is held until listeners and effects have run. An error from a write means
 * that nothing was committed. Writing from inside the same store's transaction, guard, formatter or
 * computed value is STATE_ERR_NESTED.
 *
 * Where the callbacks of one store use another, let that go one way only, or
 * defer one of the two, lest two threads wait for each other.
 */
#ifndef STATE_STORE_H
#define STATE_STORE_H

#include <state/draft.h>

STATE_BEGIN_DECLS

typedef struct state_store state_store;

/* Freezes `initial`, which may be any value, as version 0. */
STATE_API state_status state_new(state_value initial, state_store **out);

/*
 * Ends the store with its subscriptions and computed values. Snapshots stay valid. No other thread
 * may be using the store, and none of its callbacks may be running. Harmless on NULL.
 */
STATE_API void state_free(state_store *s);

/* The latest committed root. It cannot fail, and never waits for a transaction or a listener. */
STATE_API void state_snapshot(state_store *s, state_value *out);

/*
 * Keeps a snapshot fresh. If *snapshot is missing, or the store is no longer at *version, it
 * releases *snapshot, takes the latest root with that root's version, and returns true. Otherwise
 * it only reads one word, so readers on many threads do not slow each other. Start with the missing
 * value, keep the pair for one store, and release the last snapshot yourself.
 */
STATE_API bool state_refresh(state_store *s, state_value *snapshot, uint64_t *version);

/*
 * 0 at first; +1 for each commit that changed something. It never waits, and a snapshot taken next
 * is at least this new.
 */
STATE_API uint64_t state_version(const state_store *s);

#ifdef __GNUC__
#define STATE_EXTENSION __extension__
#else
#define STATE_EXTENSION
#endif

/* Zero it, then set what you need. Strings are borrowed until the transaction ends. */
typedef struct {
    const char *path;   /* the transaction's draft is that of this path, which must exist */
    const char *label;  /* what the commit does, for listeners and the history */
    const char *origin; /* who made it, so that a listener can tell its own commits */
    uint64_t version;   /* see check_version */
    bool check_version; /* STATE_ERR_CONFLICT unless the store is at `version` */
    bool skip_history;  /* undo leaves this commit's change in place */
    STATE_EXTENSION union {
        uint64_t merge_key_space;
        const char *merge_key; /* commits in a row with an equal key are one undo step */
    };
    uint64_t reserved[3]; /* zero */
} state_update_options;

/* Run `fn` as one transaction. state_update() passes it a NULL context. `options` may be NULL. */
STATE_API STATE_CHECKED state_status state_update(state_store *s, state_update_fn fn);
STATE_API STATE_CHECKED state_status state_update_with(state_store *s, state_update_fn fn,
                                                       void *ctx);
STATE_API STATE_CHECKED state_status state_update_using(state_store *s, state_update_fn fn,
                                                        void *ctx,
                                                        const state_update_options *options);

/* Transactions of one write. `options` may be NULL, and `path` is relative to their own path. */
STATE_API STATE_CHECKED state_status state_set(state_store *s, const char *path, state_value v);
STATE_API STATE_CHECKED state_status state_set_using(state_store *s, const char *path,
                                                     state_value v,
                                                     const state_update_options *options);
STATE_API STATE_CHECKED state_status state_set_path(state_store *s, const state_path *path,
                                                    state_value args, state_value v);
STATE_API STATE_CHECKED state_status state_remove(state_store *s, const char *path);
STATE_API STATE_CHECKED state_status state_remove_path(state_store *s, const state_path *path,
                                                       state_value args);

/*
 * A transaction without a callback. Other writers wait until the same thread passes one of its
 * drafts to state_commit() or state_abort(). Either ends it, whatever the result.
 */
STATE_API STATE_CHECKED state_status state_begin(state_store *s,
                                                 const state_update_options *options,
                                                 state_draft *out);
STATE_API STATE_CHECKED state_status state_commit(state_draft d);
STATE_API state_status state_abort(state_draft d);

/* A node is a small container, or one chunk of a large one. */
typedef struct {
    size_t cloned; /* nodes that were copied in order to be written */
    size_t reused; /* older nodes, each with all below it, that those copies point to */
    uint64_t reserved[4];
} state_commit_stats;

/* What the latest commit cloned and reused. */
STATE_API state_commit_stats state_last_commit(state_store *s);

STATE_END_DECLS

#endif
