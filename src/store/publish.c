#include "store/publish.h"

#include "store/guard.h"

static state_status collect_events(dispatch *news, const commit *c, bool held) {
    const trie_node *all = &news->store->trie.root;
    if (trie_serves(all, AUDIENCE_RECORDERS))
        TRY(dispatch_collect(news, AUDIENCE_RECORDERS, c->before));
    if (!held && trie_serves(all, AUDIENCE_LISTENERS))
        TRY(dispatch_collect(news, AUDIENCE_LISTENERS, c->before));
    if (dispatch_needs_refining(news))
        TRY(dispatch_refine(news));
    return !held || VECTOR_RESERVE(&news->outbox->kept, 2) ? STATE_OK : STATE_ERR_NOMEM;
}

static state_status collect_touches(state_store *s, const commit *c) {
    s->touches.count = 0;
    if (!trie_serves(&s->trie.root, AUDIENCE_READERS))
        return STATE_OK;
    walk_start(&s->walk, &s->trie, AUDIENCE_READERS, c->before, c->after, c->changes);
    for (const match *p; (p = walk_next(&s->walk)) != NULL;)
        if (!VECTOR_PUSH(&s->touches, (touch){p->node, p->at.after}))
            return STATE_ERR_NOMEM;
    return s->walk.status;
}

/*
 * List listeners are told what the held commits did, so their records are joined. Beyond a limit,
 * which keeps a long pause from using up memory, the two roots will be compared instead.
 */
static void join_record(state_store *s, const commit *c) {
    enum { BACKLOG_WORDS = 1 << 20 };
    delivery *d = &s->delivery;
    const edit_record *edits = c->changes->record;
    if (!d->knows_edits)
        return;
    d->knows_edits = s->list_listeners > 0 && edits != NULL &&
                     changes_fill_record(c->changes) == STATE_OK &&
                     d->edits.words.count + edits->words.count <= BACKLOG_WORDS &&
                     record_append(&d->edits, edits) == STATE_OK;
    if (!d->knows_edits)
        record_free(&d->edits);
}

/* What is delivered later must outlast this commit's deferred counts. */
static void add_to_backlog(state_store *s, const dispatch *news, const commit *c) {
    delivery *d = &s->delivery;
    if (news->events.first != NULL) {
        (void)outbox_keep(&d->held, value_retain(c->before));
        (void)outbox_keep(&d->held, value_retain(c->after));
    }
    if (value_is_missing(d->baseline) && trie_serves(&s->trie.root, AUDIENCE_LISTENERS)) {
        d->baseline = value_retain(c->before);
        d->knows_edits = true;
    }
    join_record(s, c);
    d->held_depth = MAX(d->held_depth, news->depth);
}

static void describe_commit(state_store *s, state_value root, commit *c) {
    transaction *t = s->transaction;
    c->before = value_borrow(s->root);
    c->after = value_borrow(root);
    c->since = store_version(s);
    c->changes = &s->changes;
    changes_start(c->changes, t->recording ? &t->record : NULL, c->before, c->after);
    c->changes->lined_up = transaction_is_lined_up(t) && !t->restored;

    /* Or the refreeze pass would have found out. */
    c->changes->unequal = !c->foreign && !t->restored;
}

state_status store_publish(state_store *s, state_value root, commit *c) {
    delivery *d = &s->delivery;
    describe_commit(s, root, c);
    if (!c->foreign && d->chain.caller != NULL && chain_extend(&d->chain) != STATE_OK) {
        d->chain.refused = true;
        return STATE_ERR_CYCLE;
    }
    if (!c->foreign && trie_serves(&s->trie.root, AUDIENCE_GUARDS))
        TRY(guards_check(s, c));

    const bool held = delivery_is_held(d) || d->held.commits > 0;
    dispatch news;
    dispatch_of_commit(s, c, held ? &d->held : &d->ready, &news);
    state_status status = collect_events(&news, c, held);
    if (status == STATE_OK)
        status = collect_touches(s, c);
    if (status == STATE_OK)
        status = delivery_note_commit(d, c->before, !held && news.events.first != NULL);
    if (status == STATE_OK && s->keeps_steps)
        status = history_reserve(s->history, c);
    if (status == STATE_OK && s->backing != NULL && !c->foreign)
        status = s->backing->append(s->backing, c);
    if (status != STATE_OK && s->keeps_steps)
        history_cancel(s->history);
    if (status != STATE_OK)
        return dispatch_close(&news, status);

    store_swap_root(s, root, c->version);
    if (held)
        add_to_backlog(s, &news, c);
    (void)dispatch_close(&news, STATE_OK);
    if (s->touches.count > 0)
        s->reactor->mark(s->reactor, s->touches.items, s->touches.count, news.depth);
    if (s->keeps_steps)
        history_record(s->history, c);
    d->wanted = true;
    return STATE_OK;
}
