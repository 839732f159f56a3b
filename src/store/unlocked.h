/*
 * Deferred listeners run without the writer lock, so that a slow one holds up no writer.
 *
 * The flushing thread stays inside its delivery meanwhile. Since only the outermost call delivers,
 * other threads then call no listener, which keeps them one at a time and in order. Their commits
 * join the backlog, as they would between two flushes.
 *
 *     flushing thread   | lock | listener ....... | lock | listener ..... | lock, effects |
 *     a writer                   | commit |                | commit |
 *     state_pause()                         waits ......................................... | lock
 * | state_unwatch()            waits for its own listener alone | lock |
 *
 * Parts of `delivery` describe the thread that delivers: whether it is flushing, and where it is in
 * a chain of commits. Whoever takes the lock during such a call sets them for itself.
 *
 * A flush must end though others keep committing. So once it has been overtaken by another thread's
 * commit, it finishes the events that it has, runs one more lap of effects, and asks for a new one.
 */
#ifndef STORE_UNLOCKED_H
#define STORE_UNLOCKED_H

#include "store/subscription.h"

typedef enum { FLUSH_ALONE, FLUSH_OVERTAKEN, FLUSH_IN_LAST_LAP } flush_phase;

typedef struct {
    uintptr_t thread; /* that is in a listener without the lock, or 0 */
    state_subscription *listener;
    unsigned depth; /* of the call in its chain */
    flush_phase phase;
    uintptr_t lender;              /* a thread that has lent it the lock, or 0 */
    unsigned next_ticket, serving; /* of the threads that wait for the flush to end */
} unlocked_call;

/* Calls a listener that has been entered, and leaves it. The lock is held just once. */
void unlocked_listen(state_store *s, state_subscription *sub, state_listener_fn fn,
                     const state_change *change);

/* For a thread that has just taken the lock during such a call. */
void unlocked_visit(state_store *s);

/*
 * Waits until no other thread is flushing, before a call that runs callbacks or promises that none
 * will run. The caller has taken the lock and not entered the delivery. It does not wait if it held
 * the lock before, because the listener may need that.
 */
void unlocked_await_flush(state_store *s);

/* subscription_end(), within a delivery_enter(), that also waits for a call on another thread. */
void unlocked_end(state_subscription *sub);

/* In the child of a fork: drops a flush and the waiters that were other threads'. */
void unlocked_forget_other_threads(state_store *s);

#endif
