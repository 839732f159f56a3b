/*
 * What fork() does to stores.
 *
 * The child has only the thread that forked. fork() waits for no transaction or listener, since
 * either may be waiting for that very thread. It only takes each store's `publishing`, so that the
 * child has a whole root.
 *
 * If another thread held the writer lock, the rest of that store may be half changed. The child's
 * copy is then an orphan: it can be read and saved, every other call fails, and its memory is never
 * freed. Its deferred counts are never applied, which only leaves nodes alive.
 */
#ifndef STORE_FORK_H
#define STORE_FORK_H

#include <state/store.h>

/* Every store is on one list, from before another thread can see it until it is freed. */
void fork_track(state_store *s);
void fork_untrack(state_store *s);

#endif
