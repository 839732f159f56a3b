/*
 * Effects, computed values and functions: callbacks whose dependencies are what they read.
 *
 * Each run collects its dependencies afresh. Reads follow links, and a read that ends at a function
 * gives its result. What a reader returns is valid until the callback ends. A read that fails
 * returns the missing value and makes the run fail with that error.
 */
#ifndef STATE_EFFECT_H
#define STATE_EFFECT_H

#include <state/watch.h>

STATE_BEGIN_DECLS

/* Valid until the callback that got it returns. */
typedef struct state_reader state_reader;
typedef struct state_computed state_computed;

STATE_API state_value state_read(state_reader *r, const char *path); /* depends on the value */
STATE_API state_value state_read_path(state_reader *r, const state_path *path, state_value args);
STATE_API bool state_read_has(state_reader *r, const char *path);    /* depends on presence alone */
STATE_API state_value state_peek(state_reader *r, const char *path); /* depends on nothing */
STATE_API state_value state_read_computed(state_reader *r, state_computed *c);

/* An array of an object's keys or an array's indices, or else missing. Depends on them alone. */
STATE_API state_value state_read_keys(state_reader *r, const char *path);

/* Depends on a container's keys and scalar members, not on what happens in nested containers. */
STATE_API state_value state_read_shallow(state_reader *r, const char *path);

/* May write to the store; its own writes do not trigger it. An error goes to state_on_error(). */
typedef state_status (*state_effect_fn)(state_reader *r, void *ctx);

/* Told once that `effect` is due. It should arrange for state_effect_run() to be called. */
typedef void (*state_schedule_fn)(state_subscription *effect, void *ctx);

/* Zero it, then set what you need. */
typedef struct {
    const char *name;           /* for messages and state_dump(); copied */
    state_schedule_fn schedule; /* decides when every run but the first takes place */
    state_cleanup_fn cleanup;   /* gets the context at its end, unless making it fails */
    uint64_t reserved[4];       /* zero */
} state_effect_options;

/*
 * Runs `fn` now, and again in each delivery in which something that it read has changed: after the
 * listeners, and the oldest first. A run that fails with STATE_ERR_NOMEM is repeated in the next
 * delivery or, if it is the first, fails this call. An effect made during another's run ends before
 * that one's next run. `options` and `out` may be NULL, and the handle is as for state_watch().
 */
STATE_API state_status state_effect(state_store *s, state_effect_fn fn, void *ctx,
                                    state_subscription **out);
STATE_API state_status state_effect_using(state_store *s, state_effect_fn fn, void *ctx,
                                          const state_effect_options *options,
                                          state_subscription **out);

/* Runs an effect on this thread, if something that it read has changed, also during a batch. */
STATE_API state_status state_effect_run(state_subscription *effect);

/* From an effect: has `fn` called before its next run or at its end, the latest first. */
STATE_API state_status state_on_cleanup(state_reader *r, state_cleanup_fn fn, void *ctx);

/* From an effect: makes this run its last. */
STATE_API void state_stop_effect(state_reader *r);

/*
 * Fills `out` as state_freeze() does. It must be pure: it cannot write to the store, and where more
 * than 100 computed values are being worked out inside each other, a read gives the missing value,
 * the result is discarded and the function is called again.
 */
typedef state_status (*state_compute_fn)(state_reader *r, void *ctx, state_value *out);

/* A value that is worked out when it is read, and cached until something that it read changes. */
STATE_API state_status state_compute(state_store *s, state_compute_fn fn, void *ctx,
                                     state_computed **out);

/* The present result, or the error of `fn`. STATE_ERR_CYCLE: it depends on itself. */
STATE_API state_status state_computed_get(state_computed *c, state_value *out);

/* Calls a listener, with the path "", whenever the result differs. `out` may be NULL. */
STATE_API state_status state_computed_watch(state_computed *c, state_listener_fn fn, void *ctx,
                                            state_subscription **out);

/* The same with options, such as STATE_WATCH_LIST. It takes no patterns and no arguments. */
STATE_API state_status state_computed_watch_using(state_computed *c, state_listener_fn fn,
                                                  void *ctx, const state_watch_options *options,
                                                  state_subscription **out);

/* Those who had read it keep their results, and no longer depend on it. Harmless on NULL. */
STATE_API void state_computed_free(state_computed *c);

/*
 * A function to store in the state: frozen, compared by identity and left out when saving.
 * `cleanup`, which may be NULL, gets `ctx` when the last version that holds the function goes.
 */
STATE_API state_status state_function_new(state_compute_fn fn, void *ctx, state_cleanup_fn cleanup,
                                          state_value *out);

/*
 * Reads the store from outside an effect, as a reader would: through links, and with a function's
 * cached result in its place. STATE_ERR_NOT_FOUND: nothing is there.
 */
STATE_API state_status state_evaluate(state_store *s, const char *path, state_value *out);

STATE_END_DECLS

#endif
