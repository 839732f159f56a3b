/*
 * The mutexes of what the whole process shares. fork() takes them all, so that a child never finds
 * one held by a thread that it does not have. They are held briefly, never across a callback, and
 * taken in this order.
 */
#ifndef BASE_PROCESS_LOCK_H
#define BASE_PROCESS_LOCK_H

#include <stdatomic.h>

typedef enum {
    LOCK_FOR_ONCE,
    LOCK_FOR_POOLS,
    LOCK_FOR_SLABS,
    LOCK_FOR_THREADS,
    PROCESS_LOCKS
} process_lock_name;

void process_lock(process_lock_name name);
void process_unlock(process_lock_name name);

/*
 * Calls `prepare` unless *done is set, and then sets it. Unlike this, pthread_once() may hang in
 * the child of a fork that came in the middle.
 */
void process_once(atomic_bool *done, void (*prepare)(void));

#endif
