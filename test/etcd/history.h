/*
 * Three writers and a follower at work on one store, each with a copy and connections of its own,
 * and a record of what each of them was told. Every commit appends its own name to a list, so the
 * final state is the order of the commits.
 */
#ifndef TEST_ETCD_HISTORY_H
#define TEST_ETCD_HISTORY_H

#include "etcd/harness.h"

enum { WRITERS = 3, CLIENTS = WRITERS + 1 };

typedef struct history history;

typedef struct {
    size_t acknowledged, failed, unknown;
    size_t unknown_but_stored;
} outcomes;

/* The last URL is the follower's. */
history *history_start(const url urls[CLIENTS], unsigned timeout_ms);

state_store *history_store(const history *h, size_t number);

/* Wait until each writer has had so many more commits acknowledged, or refused or left unknown. */
void history_await_commits(history *h, size_t count);
void history_await_errors(history *h, size_t count);

/* The message of a writer's latest error, until the next call. */
const char *history_last_error(history *h, size_t writer);

/*
 * Stops the writers, checks the record against the final state as a new client finds it at
 * `direct`, and frees everything.
 */
outcomes history_check(history *h, url direct);

#endif
