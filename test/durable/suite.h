/*
 * The tests that every engine must pass: of the log interface, of a durable store, and against the
 * model. An engine runs them from a test of its own, as test/sqlite/suite_test.c does, and adds
 * $(DURABLE_SUITE) to what that test links. All that it supplies is a way to open a store.
 */
#ifndef DURABLE_SUITE_H
#define DURABLE_SUITE_H

#include "support/scratch.h"

typedef struct {
    /*
     * As state_open(). `name` is letters and digits, and each test has names of its own. The
     * working directory is an empty folder.
     */
    state_status (*open)(const char *name, state_value initial, const state_open_options *options,
                         state_store **out);

    bool never_loses_races; /* so a transaction's function runs once */
    bool writes_behind;     /* it has a `claim` */
    unsigned effort;        /* in percent of the usual number of commits */
} tested_engine;

/* Each runs a group of cmocka tests, and returns how many failed. */
int run_log_suite(const tested_engine *e);
int run_store_suite(const tested_engine *e);
int run_model_suite(const tested_engine *e);

/* For the suites, and for an engine's own tests. */

extern const tested_engine *engine;

/* Makes `name` one that no store has. */
void next_name(void);
extern char store_name[32];

/* These open that store, and must succeed. `initial` is spelled as for json(). */
state_store *open_fresh(const char *initial, state_open_options options);
state_store *open_again(state_open_options options);

size_t scaled(size_t count);

/* Adds one to "/n". */
state_status increment(state_draft root, void *ctx);
int64_t int_at(state_store *s, const char *path);

/* The compact print of the store, until the end of the test. */
const char *text_of_store(state_store *s);

/* Polls for up to a minute. */
void await_version(state_store *s, uint64_t version);

/* Returns once the checkpoint that a commit has started, and its trimming, are done. */
void await_checkpoint(state_store *s);

#endif
