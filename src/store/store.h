/*
 * The store.
 *
 * A writer's turn covers its transaction and the delivery after it, and may be entered again by the
 * thread that has it. Everything here belongs to the turn unless it says otherwise. `root` and
 * `version` change under the turn and `publishing` together, so either is enough to read them.
 */
#ifndef STORE_STORE_H
#define STORE_STORE_H

#include "base/error.h"
#include "base/spinlock.h"
#include "draft/transaction.h"
#include "store/history.h"

#include <pthread.h>

struct state_store {
    spinlock publishing;
    state_value root;
    _Atomic uint64_t version;

    pthread_mutex_t turn;
    transaction *transaction;
    history *history; /* NULL until one is kept; state_free() frees it */

    pthread_mutex_t saving;  /* orders saves; never wait for the turn while holding it */
    _Atomic unsigned layout; /* the writing flags of the file that was last loaded */
};

/* Take and give up the turn. They nest. */
void store_lock(state_store *s);
void store_unlock(state_store *s);

/* During the turn: STATE_ERR_NESTED inside this store's transaction, guard or computed value. */
state_status store_check_writable(const state_store *s);

#endif
