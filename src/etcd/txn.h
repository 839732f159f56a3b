/*
 * An etcd transaction, which is how every key is read and written: conditions, the operations for
 * when all of them hold, and the operations for when one does not. etcd does it in one step.
 *
 *     etcd_txn t = {0};
 *     txn_if(&t, ...);  txn_then(&t);  txn_put(&t, ...);  txn_else(&t);  txn_get(&t, ...);
 *     status = txn_run(&t, gateway, CALL_NEEDED);
 *     ...
 *     txn_free(&t);
 *
 * The calls come in that order. Without conditions, txn_then() may be left out. A failure to
 * allocate is kept until txn_run().
 */
#ifndef ETCD_TXN_H
#define ETCD_TXN_H

#include "etcd/gateway.h"

enum { ETCD_KEY_SIZE = MAX_STORE_NAME + 128 };

typedef struct {
    char text[ETCD_KEY_SIZE];
} etcd_key;

/* The keys from `first` up to but without `end`; only `first`, if `end` is empty. */
typedef struct {
    etcd_key first, end;
} key_range;

static inline key_range only_key(etcd_key key) {
    return (key_range){.first = key};
}

/* The keys that start with `prefix`, whose last character is a slash. */
static inline key_range keys_under(etcd_key prefix) {
    key_range range = {prefix, prefix};
    range.end.text[strlen(prefix.text) - 1] = '/' + 1;
    return range;
}

typedef enum { TXN_EMPTY, TXN_IF, TXN_THEN, TXN_ELSE } txn_section;

typedef struct {
    buffer request;
    state_status status;
    txn_section section;
    size_t counts[TXN_ELSE + 1]; /* of the items in each section */
    gateway_reply reply;
    bool succeeded; /* the conditions held */
} etcd_txn;

/*
 * A condition must hold for each key of the range. Where there is none, it must hold for a key
 * whose revisions are 0; so "created at 0" says that there is none, and "after 0" that there is.
 */
typedef enum { CREATED_AT, CREATED_AFTER, CHANGED_AT } revision_test;
void txn_if(etcd_txn *t, key_range range, revision_test test, uint64_t revision);
void txn_if_value(etcd_txn *t, etcd_key key, span value);

void txn_then(etcd_txn *t);
void txn_else(etcd_txn *t);

enum {
    GET_KEYS_ONLY = 1 << 0,
    GET_BACKWARDS = 1 << 1,
    GET_LOCALLY = 1 << 2 /* as the member has it, which may be behind the cluster */
};

/* A `limit` or a `lease` of 0 means none. */
void txn_get(etcd_txn *t, key_range range, size_t limit, unsigned flags);
void txn_put(etcd_txn *t, etcd_key key, span value, uint64_t lease);
void txn_delete(etcd_txn *t, key_range range);

/* After a success, the reply has been checked to have the shape that the calls below rely on. */
state_status txn_run(etcd_txn *t, gateway *g, call_effort effort);
void txn_free(etcd_txn *t);

/* Runs and frees a transaction whose reply is of no interest. */
state_status txn_finish(etcd_txn *t, gateway *g, call_effort effort);

/* The same for one whose failure is of none either. The last error stays as it was. */
void txn_tidy(etcd_txn *t, gateway *g);

/* The cluster's revision after the transaction, which is that of all its writes. */
uint64_t txn_revision(const etcd_txn *t);

/* An array of what a txn_get() found, by its position in the branch that ran. */
state_value txn_found(const etcd_txn *t, size_t operation);

typedef struct {
    etcd_key key;
    uint64_t created, changed; /* revisions */
    span value;                /* in base64, and borrowed from the reply */
} etcd_entry;

/* Reads an item of such an array. */
state_status entry_read(state_value item, etcd_entry *out);

/* Appends the entry's value. */
state_status entry_value(const etcd_entry *entry, buffer *out);

#endif
