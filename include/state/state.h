/*
 * libstate: an immutable state store.
 *
 * Three rules hold for every call, and the other headers do not repeat them.
 *
 * Ownership. Arguments are borrowed, never stolen. A returned value is borrowed from what you
 * passed in. A value that comes through an out-parameter is yours to state_release(); a failed
 * call leaves the missing value (or NULL) there. Checked reads, which are state_to_int() and its
 * like and state_unpack(), differ: what they give is borrowed, and a failure writes nothing.
 *
 * Errors. A call that can fail returns a state_status, and state_last_error() has the detail. Any
 * such call may give STATE_ERR_NOMEM, and gives STATE_ERR_ARGUMENT for a NULL or a missing value
 * that it cannot use. The library never prints, exits or aborts.
 *
 * Threads. Frozen values may be read, kept and released on any thread, in any store, also after
 * their store is freed. A store has one writer at a time. state_snapshot() never waits for a
 * transaction or a listener. No call is a cancellation point. The child of a fork can read and save
 * every store; other calls give STATE_ERR_STALE if another thread was inside it at the fork.
 */
#ifndef STATE_STATE_H
#define STATE_STATE_H

#include <state/base.h>
#include <state/draft.h>
#include <state/durable.h>
#include <state/effect.h>
#include <state/guard.h>
#include <state/history.h>
#include <state/host.h>
#include <state/json.h>
#include <state/pack.h>
#include <state/patch.h>
#include <state/path.h>
#include <state/store.h>
#include <state/timing.h>
#include <state/value.h>
#include <state/watch.h>

#endif
