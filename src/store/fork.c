#include "store/fork.h"

#include "store/store.h"

static pthread_mutex_t all_stores_mutex = PTHREAD_MUTEX_INITIALIZER;
static linked_list all_stores;

void fork_track(state_store *s) {
    (void)pthread_mutex_lock(&all_stores_mutex);
    list_append(&all_stores, &s->among_all);
    (void)pthread_mutex_unlock(&all_stores_mutex);
}

void fork_untrack(state_store *s) {
    (void)pthread_mutex_lock(&all_stores_mutex);
    list_remove(&all_stores, &s->among_all);
    (void)pthread_mutex_unlock(&all_stores_mutex);
}

static void before_fork(void) {
    (void)pthread_mutex_lock(&all_stores_mutex);
    for (list_link *l = all_stores.first; l != NULL; l = l->next)
        spin_lock(&CONTAINER_OF(l, state_store, among_all)->publishing);
}

static void after_fork(void) {
    for (list_link *l = all_stores.first; l != NULL; l = l->next)
        spin_unlock(&CONTAINER_OF(l, state_store, among_all)->publishing);
    (void)pthread_mutex_unlock(&all_stores_mutex);
}

static void inherit_store(state_store *s) {
    const bool lent = s->delivery.unlocked.lender != 0;
    if (!writer_lock_inherit(&s->lock) || lent) {
        s->orphaned = true;
        s->occupied = 1;
        s->history = NULL;
        s->keeps_steps = false;
    }
    if (lent && atomic_load(&s->lock.holder) != 0)
        store_unlock(s);
    (void)pthread_mutex_init(&s->saving, NULL);
    unlocked_forget_other_threads(s);
    wakeup_inherit(&s->delivery, s->delivery.woken && !s->orphaned);
}

static void after_fork_in_child(void) {
    for (list_link *l = all_stores.first; l != NULL; l = l->next)
        inherit_store(CONTAINER_OF(l, state_store, among_all));
    after_fork();
}

__attribute__((constructor)) static void prepare_stores_for_forks(void) {
    (void)pthread_atfork(before_fork, after_fork, after_fork_in_child);
}

COLD state_status store_fail_orphaned(void) {
    return FAIL(STATE_ERR_STALE, "another thread was using the store when this process was forked, "
                                 "so here it can only be read and saved");
}
