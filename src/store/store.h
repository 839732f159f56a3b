/*
 * The store.
 *
 * The writer lock covers a transaction and the delivery after it, and may be taken again by the
 * thread that holds it. It guards everything here that does not say otherwise. `root` and `version`
 * change under the writer lock and `publishing` together, so either is enough to read them.
 */
#ifndef STORE_STORE_H
#define STORE_STORE_H

#include "base/error.h"
#include "base/spinlock.h"
#include "base/writer_lock.h"
#include "draft/transaction.h"
#include "store/backing.h"
#include "store/delivery.h"
#include "store/history.h"
#include "watch/walk.h"

#include <pthread.h>

/* A node of the trie with readers, and the value that a commit puts at its path. */
typedef struct {
    const trie_node *node;
    state_value value;
} touch;

/* What the store knows of effects and computed values. */
typedef struct reactor {
    /* Right after publishing. It neither fails nor calls the user. */
    void (*mark)(struct reactor *r, const touch *touches, size_t count, unsigned depth);
    void (*free)(struct reactor *r);
} reactor;

struct state_store {
    spinlock publishing;
    state_value root;
    _Atomic uint64_t version;

    writer_lock lock;
    unsigned occupied; /* by a transaction, or by callbacks that must not write */
    bool orphaned;     /* see fork.h; it is set before there is a second thread */
    bool keeps_steps;  /* or else `history` is NULL or empty, and commits pass it by */

    transaction *transaction; /* NULL until the first write */
    struct {
        size_t cloned, reused;
    } last_commit;
    history *history; /* NULL until a call of history.h needs it; state_free() frees it */
    backing *backing; /* NULL unless the store is durable; it does not change */

    linked_list subscriptions, ended;
    linked_list invariants;
    uint64_t subscriptions_made;
    delivery delivery;
    trie trie;
    walk walk;
    change_tree changes; /* of the commit or the backlog whose events are being collected */
    edit_script script;  /* of the list whose events are being made */
    size_t list_listeners;
    reactor *reactor; /* NULL until there is a reader */
    VECTOR(touch) touches;
    state_error_fn on_error;
    void *on_error_ctx;

    list_link among_all;     /* fork.c */
    pthread_mutex_t saving;  /* orders saves; never wait for the writer lock while holding it */
    _Atomic unsigned layout; /* the writing flags of the file that was last loaded */
    _Atomic uint64_t loaded_file; /* the file_identity() of that, or 0 */
    linked_list files;            /* that are attached; under `saving` */
};

/* The first stops their threads, the second makes their last saves. They take locks. (attach.c) */
void store_stop_files(state_store *s);
void store_detach_files(state_store *s);

/* Take and release the writer lock. They nest. */
static inline void store_lock(state_store *s) {
    writer_lock_take(&s->lock);
    if (UNLIKELY(s->delivery.unlocked.thread != 0))
        unlocked_visit(s);
}

static inline void store_unlock(state_store *s) {
    writer_lock_release(&s->lock);
}

state_status store_fail_orphaned(void);

/* STATE_ERR_STALE for an orphan, whose subscriptions must not be touched. */
static inline state_status store_check_whole(const state_store *s) {
    return LIKELY(!s->orphaned) ? STATE_OK : store_fail_orphaned();
}

/* Under the writer lock: STATE_ERR_NESTED inside this store's transaction or a pure callback. */
static inline state_status store_check_writable(const state_store *s) {
    if (LIKELY(s->occupied == 0))
        return STATE_OK;
    TRY(store_check_whole(s));
    return FAIL(STATE_ERR_NESTED, "a store cannot be written from inside its own transaction, "
                                  "guard, formatter or computed value");
}

static inline uint64_t store_version(const state_store *s) {
    return atomic_load_explicit(&s->version, memory_order_acquire);
}

#endif
