/* Durable stores: telling one from a JSON file, and opening it with the engine that it needs. */
#ifndef STATECTL_STORES_H
#define STATECTL_STORES_H

#include "output.h"

bool is_url(const char *name);

/*
 * Whether it is a URL, or a file that starts as a database does. Not for a store that is open:
 * closing any descriptor of a file drops the locks that SQLite holds on it.
 */
bool is_store(const char *name);

/* Whether it is the name that store_open() was given last. */
bool was_opened_as_store(const char *name);

/*
 * state_open() or state_connect(), with progress on a terminal. `initial` matters only if the flags
 * allow a new store. A failure is left in state_last_error().
 */
state_status store_open(const char *name, state_value initial, state_open_options options,
                        state_store **out);

/* Opens a store that must exist, and complains if it fails. */
outcome store_open_existing(const char *name, unsigned flags, state_store **out);

/* Makes one commit, whose label says what it was. Complains if it fails. */
outcome store_commit(state_store *s, const char *name, state_update_fn fn, void *ctx,
                     state_update_options options);

/* The state at a version as the user spelled it, or the latest for NULL. Complains if it fails. */
outcome store_read(state_store *s, const char *name, const char *version, state_value *out);

/* A state_update_fn that sets the root to the state_value which is its context. */
state_status replace_root(state_draft root, void *value);

#endif
