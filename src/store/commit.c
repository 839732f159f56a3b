/* The ways to run a transaction on a store. Each is begin(), some writes and end(). */
#include "store/commit.h"

#include "draft/edit.h"
#include "store/invariant.h"
#include "store/publish.h"

#include <inttypes.h>

static const state_update_options no_options;

static state_status check_options(const state_store *s, const state_update_options *options) {
    TRY(require_zero(options->reserved, COUNT_OF(options->reserved)));
    if (options->check_version && options->version != store_version(s))
        return FAIL(STATE_ERR_CONFLICT, "the store is at version %" PRIu64 ", not at %" PRIu64,
                    store_version(s), options->version);
    return STATE_OK;
}

/* Releases the writer lock after a transaction that is over. */
static state_status leave(state_store *s, state_status status) {
    chain *c = &s->delivery.chain;
    if (s->backing != NULL)
        status = s->backing->leave(s->backing, status);
    s->occupied--;
    s->delivery.entered++;
    if (UNLIKELY(status == STATE_ERR_CYCLE) && c->refused && !c->reported) {
        c->reported = true;
        subscription_report(s, c->caller);
    }
    return delivery_leave(s, status);
}

/* A durable store first catches up. Others' commits are delivered even if this one cannot begin. */
static NOINLINE state_status catch_up(state_store *s, const state_update_options *options,
                                      bool repeats) {
    /* No caller repeats a transaction that its options keep from beginning. */
    if (options != &no_options)
        repeats = repeats && !options->check_version && check_options(s, options) == STATE_OK;
    state_status status = s->backing->enter(s->backing, repeats);
    if (status == STATE_OK && options != &no_options)
        status = check_options(s, options);
    if (status == STATE_OK)
        return STATE_OK;
    s->occupied++;
    return leave(s, status);
}

static ALWAYS_INLINE state_status ensure_transaction(state_store *s) {
    if (UNLIKELY(s->transaction == NULL) && (s->transaction = transaction_new(s)) == NULL)
        return STATE_ERR_NOMEM;
    return STATE_OK;
}

/* Takes the writer lock, and keeps it unless it fails. See backing.h for `repeats`. */
static ALWAYS_INLINE state_status begin(state_store *s, const state_update_options *options,
                                        bool repeats, state_draft *out) {
    store_lock(s);
    if (s->delivery.entered == 0 && s->occupied == 0 && LIKELY(s->transaction != NULL))
        transaction_apply_counts(s->transaction);
    state_status status = store_check_writable(s);
    if (status == STATE_OK)
        status = ensure_transaction(s);
    if (UNLIKELY(s->backing != NULL) && status == STATE_OK)
        TRY(catch_up(s, options, repeats));
    else if (status == STATE_OK && options != &no_options)
        status = check_options(s, options);
    if (UNLIKELY(status != STATE_OK)) {
        store_unlock(s);
        return status;
    }
    s->occupied++;
    *out = transaction_begin(s->transaction, s->root);
    if (store_wants_record(s))
        transaction_keep_record(s->transaction);
    return STATE_OK;
}

static void note_stats(state_store *s, const outcome *result) {
    s->last_commit.cloned = result->cloned;
    s->last_commit.reused = result->reused;
}

/* All that store_publish() would do where only a log that lags is there to see the commit. */
static NOINLINE state_status offer_to_backing(state_store *s, state_value root,
                                              const state_update_options *options) {
    const commit c = {.before = value_borrow(s->root),
                      .after = value_borrow(root),
                      .version = store_version(s) + 1,
                      .options = options};
    const state_status status = s->backing->append(s->backing, &c);
    if (status != STATE_OK)
        transaction_revert(s->transaction);
    return status;
}

static ALWAYS_INLINE state_status end(state_store *s, const state_update_options *options,
                                      bool restores) {
    outcome result;
    state_status status = transaction_finish(s->transaction, &result);
    if (status != STATE_OK || value_is_missing(result.root))
        return leave(s, status);
    if (UNLIKELY(s->invariants.first != NULL) &&
        (status = invariants_check(s, result.root)) != STATE_OK) {
        transaction_revert(s->transaction);
        return leave(s, status);
    }
    if (store_is_observed(s)) {
        commit c = {.version = store_version(s) + 1, .options = options, .restores = restores};
        status = store_publish(s, result.root, &c);
        if (status == STATE_OK)
            note_stats(s, &result);
        else
            transaction_revert(s->transaction);
        return leave(s, status);
    }
    if (UNLIKELY(s->backing != NULL) &&
        (status = offer_to_backing(s, result.root, options)) != STATE_OK)
        return leave(s, status);
    store_swap_root(s, result.root, store_version(s) + 1);
    note_stats(s, &result);
    s->occupied--;
    transaction_apply_counts(s->transaction);
    store_unlock(s);
    return STATE_OK;
}

state_status state_update_using(state_store *s, state_update_fn fn, void *ctx,
                                const state_update_options *options) {
    REQUIRE(s);
    REQUIRE(fn);
    if (options == NULL)
        options = &no_options;
    state_status status;
    do {
        state_draft d;
        TRY(begin(s, options, true, &d));
        if (options->path == NULL ||
            transaction_narrow(s->transaction, options->path, &d) == STATE_OK)
            transaction_call(s->transaction, fn, d, ctx);
        status = end(s, options, false);
    } while (UNLIKELY(status == LOST_RACE));
    return status;
}

state_status state_update_with(state_store *s, state_update_fn fn, void *ctx) {
    REQUIRE(s);
    REQUIRE(fn);
    return state_update_using(s, fn, ctx, NULL);
}

state_status state_update(state_store *s, state_update_fn fn) {
    REQUIRE(s);
    REQUIRE(fn);
    return state_update_using(s, fn, NULL, NULL);
}

/* For a single write, which fails the transaction if it fails, and so comes back from here. */
static state_status end_plainly(state_store *s) {
    return end(s, &no_options, false);
}

state_status state_set(state_store *s, const char *path, state_value v) {
    REQUIRE(s);
    state_status status;
    do {
        state_draft d;
        TRY(begin(s, &no_options, true, &d));
        (void)state_draft_set(d, path, v);
        status = end_plainly(s);
    } while (UNLIKELY(status == LOST_RACE));
    return status;
}

state_status state_set_path(state_store *s, const state_path *path, state_value args,
                            state_value v) {
    REQUIRE(s);
    state_status status;
    do {
        state_draft d;
        TRY(begin(s, &no_options, true, &d));
        (void)draft_set_path(d, path, args, &v);
        status = end_plainly(s);
    } while (UNLIKELY(status == LOST_RACE));
    return status;
}

state_status state_remove(state_store *s, const char *path) {
    REQUIRE(s);
    state_status status;
    do {
        state_draft d;
        TRY(begin(s, &no_options, true, &d));
        (void)state_draft_remove(d, path);
        status = end_plainly(s);
    } while (UNLIKELY(status == LOST_RACE));
    return status;
}

state_status state_remove_path(state_store *s, const state_path *path, state_value args) {
    REQUIRE(s);
    state_status status;
    do {
        state_draft d;
        TRY(begin(s, &no_options, true, &d));
        (void)state_draft_remove_path(d, path, args);
        status = end_plainly(s);
    } while (UNLIKELY(status == LOST_RACE));
    return status;
}

state_status store_revise(state_store *s, state_update_fn fn, void *ctx,
                          const state_update_options *options) {
    state_draft d;
    TRY(begin(s, options, false, &d));
    transaction_call(s->transaction, fn, d, ctx);
    return end(s, options, true);
}

void store_skip_to(state_store *s, uint64_t version) {
    store_swap_root(s, s->root, version);
}

state_status store_apply_foreign(state_store *s, state_update_fn fn, void *ctx,
                                 const state_update_options *options, uint64_t version) {
    TRY(ensure_transaction(s));
    s->occupied++;
    const state_draft d = transaction_begin(s->transaction, s->root);
    transaction_keep_verbatim(s->transaction);
    transaction_keep_record(s->transaction);
    transaction_call(s->transaction, fn, d, ctx);
    outcome result;
    state_status status = transaction_finish(s->transaction, &result);
    if (status == STATE_OK && value_is_missing(result.root)) {
        store_skip_to(s, version);
    } else if (status == STATE_OK) {
        state_update_options outside = *options;
        outside.skip_history = true;
        commit c = {.version = version, .options = &outside, .foreign = true};
        invariants_note(s, result.root);
        status = store_publish(s, result.root, &c);
        if (status != STATE_OK)
            transaction_revert(s->transaction);
    }
    s->occupied--;
    return status;
}

static state_status narrow_or_end(state_store *s, state_draft *d) {
    if (transaction_narrow(s->transaction, s->transaction->options.path, d) == STATE_OK)
        return STATE_OK;
    *d = (state_draft){{0, 0}};
    return end_plainly(s);
}

state_status state_begin(state_store *s, const state_update_options *options, state_draft *out) {
    REQUIRE(out);
    *out = (state_draft){{0, 0}};
    REQUIRE(s);
    if (options == NULL)
        options = &no_options;
    state_draft d;
    TRY(begin(s, options, false, &d));
    s->transaction->options = *options;
    STORE_WORDS(out, d.opaque[0], d.opaque[1]);
    return options->path == NULL ? STATE_OK : narrow_or_end(s, out);
}

state_status state_commit(state_draft d) {
    state_store *s = transaction_owner(d);
    if (UNLIKELY(s == NULL))
        return state_last_error()->status;
    const state_status status = end(s, &s->transaction->options, false);
    return LIKELY(status != LOST_RACE) ? status : STATE_ERR_CONFLICT;
}

state_status state_abort(state_draft d) {
    state_store *s = transaction_owner(d);
    if (s == NULL)
        return state_last_error()->status;
    transaction_revert(s->transaction);
    return leave(s, STATE_OK);
}
