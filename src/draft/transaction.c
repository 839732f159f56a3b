#include "draft/transaction.h"

#include "draft/write.h"

FAST_THREAD_LOCAL transaction *innermost_transaction;

uint64_t take_serial_block(void) {
    static _Atomic uint64_t blocks;
    return atomic_fetch_add_explicit(&blocks, 1, memory_order_relaxed) * SERIAL_BLOCK;
}

transaction *transaction_new(struct state_store *owner) {
    transaction *t = mem_alloc(sizeof *t);
    if (t == NULL)
        return NULL;
    memset(t, 0, offsetof(transaction, ledger));
    t->owner = owner;
    t->root_handle.trail.from = &t->root;
    ledger_init(&t->ledger);
    return t;
}

void transaction_free(transaction *t) {
    if (t == NULL)
        return;
    if (t->open)
        transaction_revert(t);
    ledger_apply(&t->ledger);
    ledger_free(&t->ledger);
    arena_free(&t->scraps);
    record_free(&t->record);
    VECTOR_FREE(&t->trail);
    VECTOR_FREE(&t->lineage);
    VECTOR_FREE(&t->refreezer.frames);
    mem_free(t, sizeof *t);
}

/* Transactions without a callback may end in any order. */
static ALWAYS_INLINE void close_drafts(transaction *t) {
    transaction **link = &innermost_transaction;
    while (*link != NULL && *link != t)
        link = &(*link)->outer;
    if (*link != NULL)
        *link = t->outer;
    t->open = false;
    if (t->scraps.used > 0) {
        arena_reset(&t->scraps);
        t->departures.top = NULL;
    }
}

COLD state_status fail_stale(void) {
    return FAIL(STATE_ERR_STALE,
                "the draft is stale: its transaction has ended, or belongs to another thread");
}

state_status transaction_fail(transaction *t, state_status status) {
    t->broken |= status == STATE_ERR_NOMEM;
    if (t->status == STATE_OK) {
        t->status = status;
        error_save(&t->error);
    }
    return status;
}

state_status transaction_narrow(transaction *t, const char *path, state_draft *draft) {
    const address a = address_of_text(path);
    draft_cursor cur;
    state_status status = cursor_find(&cur, *draft, &a, THROUGH_LINK);
    if (status == STATE_OK)
        status = cur.value != NULL ? cursor_make_handle(&cur) : cursor_absent(&cur);
    if (status == STATE_OK)
        *draft = draft_of(t, cur.handle);
    return write_end(&cur, "update", status);
}

void transaction_call(transaction *t, state_update_fn fn, state_draft draft, void *ctx) {
    const unsigned errors = error_count();
    t->calling = true;
    const state_status status = fn(draft, ctx);
    t->calling = false;
    if (UNLIKELY(status != STATE_OK) && t->status == STATE_OK)
        transaction_fail(t, callback_failed(status, errors, "the update function"));
}

void transaction_restore(transaction *t, state_value root) {
    t->restored = true;
    const state_status status = ledger_replace(&t->ledger, &t->root, slot_retain(slot_of(root)));
    if (status != STATE_OK)
        transaction_fail(t, status);
}

void transaction_revert(transaction *t) {
    if (t->open)
        close_drafts(t);
    if (slot_identical(t->root, t->base))
        return;
    ledger_drop(&t->ledger, t->root);
    t->root = slot_retain(t->base);
}

static ALWAYS_INLINE state_status refreeze_all(transaction *t) {
    if (LIKELY(transaction_is_lined_up(t)))
        return refreeze_scalars(&t->refreezer, &t->ledger, t->first_entry, t->rewritten);
    if (t->slots_moved || t->has_set_scalars)
        return refreeze(&t->refreezer, &t->ledger, &t->root, &t->base);
    refreeze_appended(&t->refreezer, &t->ledger, t->first_entry);
    return STATE_OK;
}

static state_status refreeze_root(transaction *t, state_value *root) {
    if (LIKELY(!t->restored))
        TRY(refreeze_all(t));
    if (slot_identical(t->root, t->base))
        return STATE_OK;
    if (LIKELY(slot_is_node(t->root))) {
        *root = value_owned(value_of(&t->root));
        return STATE_OK;
    }
    TRY(value_adopt(t->root, root));

    /* A short string has just been given a home, which a revert must free. */
    if (slot_tag(t->root) == TAG_SHORT)
        t->root = slot_of(*root);
    return STATE_OK;
}

state_status transaction_finish(transaction *t, outcome *out) {
    close_drafts(t);
    out->root = value_missing();
    const state_status status =
        LIKELY(t->status == STATE_OK) ? refreeze_root(t, &out->root) : error_restore(&t->error);
    out->cloned = t->refreezer.cloned;
    out->reused = t->refreezer.reused;
    if (status != STATE_OK)
        transaction_revert(t);
    return status;
}

state_status state_produce(state_value base, state_update_fn fn, void *ctx, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    REQUIRE(fn);
    state_value root;
    TRY(state_freeze(base, &root));
    transaction *t = transaction_new(NULL);
    if (t == NULL) {
        state_release(root);
        return STATE_ERR_NOMEM;
    }

    outcome result;
    transaction_call(t, fn, transaction_begin(t, root), ctx);
    const state_status status = transaction_finish(t, &result);
    transaction_free(t);
    if (status != STATE_OK)
        state_release(root);
    else
        *out = value_is_missing(result.root) ? root : result.root;
    return status;
}
