#include "base/thread_key.h"

#include "base/process_lock.h"

bool thread_key_set(thread_key *k, void *value) {
    process_lock(LOCK_FOR_THREADS);
    if (k->phase == KEY_NOT_MADE && pthread_key_create(&k->key, k->on_exit) == 0)
        k->phase = KEY_MADE;
    const bool set = k->phase == KEY_MADE && pthread_setspecific(k->key, value) == 0;
    process_unlock(LOCK_FOR_THREADS);
    return set;
}

void thread_key_delete(thread_key *k) {
    process_lock(LOCK_FOR_THREADS);
    if (k->phase == KEY_MADE)
        (void)pthread_key_delete(k->key);
    k->phase = KEY_DELETED;
    process_unlock(LOCK_FOR_THREADS);
}
