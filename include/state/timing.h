/*
 * When listeners and effects run.
 *
 * Commits are always visible at once. A batch, a pause or the deferred mode holds back only their
 * delivery, for the whole store, and then delivers the net change. A delivery that fails with
 * STATE_ERR_NOMEM stays pending for the next one.
 */
#ifndef STATE_TIMING_H
#define STATE_TIMING_H

#include <state/store.h>

STATE_BEGIN_DECLS

/* Batches nest, and the outermost end delivers. STATE_ERR_ARGUMENT: no batch is open. */
STATE_API void state_batch_begin(state_store *s);
STATE_API state_status state_batch_end(state_store *s);

/*
 * Pauses nest too, and wait for another thread's flush to end. Without `flush`, what is pending
 * waits for the next commit or state_flush().
 * STATE_ERR_ARGUMENT: the store is not paused.
 */
STATE_API void state_pause(state_store *s);
STATE_API state_status state_resume(state_store *s, bool flush);

/*
 * Delivers what is pending, on this thread. Does nothing during a batch or a pause. In the deferred
 * mode listeners run without the writer lock, one at a time, and what other threads commit
 * meanwhile is left for the next flush.
 */
STATE_API state_status state_flush(state_store *s);

/* Runs under the writer lock. It should only arrange for state_flush() to be called. */
typedef void (*state_wake_fn)(void *ctx);

/*
 * Defers every delivery to state_flush(). `fn` is called once each time that the store goes from
 * nothing pending to something; after a batch or a pause, their end calls it instead of delivering.
 * NULL ends the deferred mode, and delivers.
 */
STATE_API state_status state_defer(state_store *s, state_wake_fn fn, void *ctx);

/*
 * Defers as above, with a descriptor that is readable while a flush is due. Only poll it: the store
 * drains it, and closes it in state_free(). STATE_ERR_IO: there is no descriptor to be had. The
 * child of a fork has one of its own under the same number.
 */
STATE_API state_status state_defer_fd(state_store *s, int *fd);

STATE_END_DECLS

#endif
