#include "base/process_lock.h"

#include "base/cancel.h"

static pthread_mutex_t process_mutexes[PROCESS_LOCKS] = {
    PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER,
    PTHREAD_MUTEX_INITIALIZER};

void process_lock(process_lock_name name) {
    (void)pthread_mutex_lock(&process_mutexes[name]);
}

void process_unlock(process_lock_name name) {
    (void)pthread_mutex_unlock(&process_mutexes[name]);
}

static void lock_process(void) {
    for (process_lock_name name = 0; name < PROCESS_LOCKS; name++)
        process_lock(name);
}

static void unlock_process(void) {
    for (process_lock_name name = 0; name < PROCESS_LOCKS; name++)
        process_unlock(name);
}

__attribute__((constructor)) static void lock_process_around_forks(void) {
    (void)pthread_atfork(lock_process, unlock_process, unlock_process);
}

void process_once(atomic_bool *done, void (*prepare)(void)) {
    const cancel_state saved = cancel_hold();
    process_lock(LOCK_FOR_ONCE);
    if (!atomic_load_explicit(done, memory_order_relaxed)) {
        prepare();
        atomic_store_explicit(done, true, memory_order_release);
    }
    process_unlock(LOCK_FOR_ONCE);
    cancel_restore(saved);
}
