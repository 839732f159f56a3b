/* A store's life, and what any thread may read of it. */
#include "store/store.h"

#include "store/fork.h"

static state_status init_locks(state_store *s) {
    if (writer_lock_init(&s->lock)) {
        if (pthread_mutex_init(&s->saving, NULL) == 0)
            return STATE_OK;
        writer_lock_destroy(&s->lock);
    }
    return FAIL(STATE_ERR_NOMEM, "out of memory: the system has no mutex to spare");
}

state_status state_new(state_value initial, state_store **out) {
    REQUIRE(out);
    *out = NULL;
    state_store *s = mem_zeroed(sizeof *s);
    if (s == NULL)
        return STATE_ERR_NOMEM;
    state_status status = init_locks(s);
    if (status != STATE_OK) {
        mem_free(s, sizeof *s);
        return status;
    }
    s->delivery.pipe[0] = s->delivery.pipe[1] = -1;
    fork_track(s);
    status = state_freeze(initial, &s->root);
    if (status == STATE_OK)
        *out = s;
    else
        state_free(s);
    return status;
}

/* Clean-ups and destructors may still read the store and give up handles, but cannot write. */
static void dismantle(state_store *s) {
    s->occupied++;
    subscriptions_end(s);
    if (s->transaction != NULL)
        transaction_free(s->transaction);
    history *kept = s->history;
    s->history = NULL;
    s->keeps_steps = false;
    history_free(kept);
    const state_value root = s->root;
    s->root = state_null();
    state_release(root);

    subscriptions_end(s);
    delivery_free(&s->delivery);
    subscriptions_free(s);
    if (s->reactor != NULL)
        s->reactor->free(s->reactor);
    trie_free(&s->trie);
    walk_free(&s->walk);
    changes_free(&s->changes);
    VECTOR_FREE(&s->script);
    VECTOR_FREE(&s->touches);
}

/*
 * The store's own threads may be waiting for a transaction that the caller has left open. All of
 * them stop before the files' last saves, as any may commit, or call a listener that uses a file.
 */
static void wind_down(state_store *s) {
    store_lock(s);
    if (s->transaction != NULL && s->transaction->open)
        (void)state_abort(draft_of(s->transaction, &s->transaction->root_handle));
    store_unlock(s);

    store_stop_files(s);
    if (s->backing != NULL)
        s->backing->close(s->backing);
    s->backing = NULL;
    store_detach_files(s);
}

void state_free(state_store *s) {
    if (s == NULL)
        return;
    fork_untrack(s);
    if (s->orphaned) {
        wakeup_free(&s->delivery);
        return;
    }
    if (s->files.first != NULL || s->backing != NULL)
        wind_down(s);
    store_lock(s);
    dismantle(s);
    writer_lock_destroy(&s->lock);
    (void)pthread_mutex_destroy(&s->saving);
    mem_free(s, sizeof *s);
}

void state_snapshot(state_store *s, state_value *out) {
    if (s == NULL || out == NULL) {
        (void)state_fail(STATE_ERR_ARGUMENT, "state_snapshot: %s is NULL", s == NULL ? "s" : "out");
        if (out != NULL)
            *out = value_missing();
        return;
    }
    spin_lock(&s->publishing);
    const state_value root = value_retain(s->root);
    spin_unlock(&s->publishing);
    STORE_WORDS(out, root.opaque[0], root.opaque[1]);
}

static NOINLINE bool renew_snapshot(state_store *s, state_value *snapshot, uint64_t *version) {
    const state_value old = *snapshot;
    spin_lock(&s->publishing);
    *snapshot = value_retain(s->root);
    *version = store_version(s);
    spin_unlock(&s->publishing);
    state_release(old);
    return true;
}

bool state_refresh(state_store *s, state_value *snapshot, uint64_t *version) {
    if (UNLIKELY(s == NULL || snapshot == NULL || version == NULL)) {
        (void)state_fail(STATE_ERR_ARGUMENT, "state_refresh: an argument is NULL");
        return false;
    }
    if (LIKELY(!value_is_missing(*snapshot) && *version == store_version(s)))
        return false;
    return renew_snapshot(s, snapshot, version);
}

uint64_t state_version(const state_store *s) {
    return s != NULL ? store_version(s) : 0;
}

state_commit_stats state_last_commit(state_store *s) {
    if (s == NULL)
        return (state_commit_stats){0};
    store_lock(s);
    const state_commit_stats stats = {.cloned = s->last_commit.cloned,
                                      .reused = s->last_commit.reused};
    store_unlock(s);
    return stats;
}
