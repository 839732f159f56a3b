/* What the test programs that need a real etcd share. */
#ifndef TEST_ETCD_HARNESS_H
#define TEST_ETCD_HARNESS_H

#include "etcd/cluster.h"
#include "support/support.h"

#include <state/etcd.h>

/* A time-out that a busy machine does not reach, for tests that are not about time-outs. */
enum { AMPLE_MS = 60000 };

/* The program's cluster. It is stopped when the program exits. */
extern cluster etcd;

/* Starts it, or exits with the status for "skipped" if etcd is not installed. */
void start_etcd(const cluster_options *options);

/* The URL of a store that no test has used. */
url new_store_url(void);

/* The same store's URL, with another member first. */
url url_starting_at(size_t member, url store);

/* Connects, with {"n":0} as the initial state and AMPLE_MS unless the options have a time-out. */
state_store *connect_to(url store, state_connect_options options);

/* The same for a short time-out, which a busy machine may miss a few times. */
state_store *connect_patiently(url store, state_connect_options options);

/* Adds one to /n. */
state_status add_one(state_draft d, void *unused);

/* How many keys the store has in a folder such as "records/". */
size_t count_keys(url store, const char *folder);

/* Sets one of the store's keys, such as "head". */
void put_key(url store, const char *rest, const char *value);

void delete_store(url store);

/* Sets or, with NULL, deletes the store's first key that starts with `prefix`. */
void tamper(url store, const char *prefix, const char *value);

/* Fails the test unless the condition comes to hold within two minutes. */
#define EVENTUALLY(condition)                                                \
    for (const double end_ = seconds_now() + 120; !(condition); sleep_ms(5)) \
        if (seconds_now() > end_)                                            \
    fail_msg("gave up waiting for %s", #condition)

/* Both print the same text. */
void assert_same_text(state_store *a, state_store *b);

#endif
