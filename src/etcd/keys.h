/*
 * Where a store lies among etcd's keys. All of it is under /libstate/NAME/:
 *
 *     head                         {"layout":1,"version":49}
 *     records/VERSION/ID           a record's text
 *     records/VERSION/ID/COUNT     empty: the record is long, and has so many parts
 *     parts/VERSION/ID/INDEX       a piece of a long record
 *     checkpoints/VERSION/ID       a checkpoint's summary
 *     chunks/VERSION/ID/INDEX      a piece of a checkpoint
 *     checkpointing                there while somebody writes a checkpoint
 *     queue/ID                     a writer that waits for its turn, or has it (queue.h)
 *
 * Numbers have 20 digits, so that keys sort by version. An ID is random, and belongs to one attempt
 * at writing. Pieces are written first and mean nothing until the key that names their ID is there.
 * So a large write appears in one step, rivals cannot mix their pieces, and what a dead writer left
 * is swept up with its version.
 */
#ifndef ETCD_KEYS_H
#define ETCD_KEYS_H

#include "durable/log.h"
#include "etcd/txn.h"

#define RECORDS "records/"
#define PARTS "parts/"
#define CHECKPOINTS "checkpoints/"
#define CHUNKS "chunks/"
#define QUEUE "queue/"

/* /libstate/NAME/ and then `rest`. */
etcd_key store_key(span name, const char *rest);

/* `key` and then a number with a slash, an ID, or a slash with a number. */
etcd_key with_version(etcd_key key, uint64_t version);
etcd_key with_text(etcd_key key, const char *text);
etcd_key with_index(etcd_key key, uint64_t index);

typedef struct {
    char text[LOG_ID_LENGTH + 1];
} etcd_id;

state_status etcd_id_new(etcd_id *out);

/* What a key in one of the four folders of versions says. `count` is 0 where there is none. */
typedef struct {
    uint64_t version, count;
    etcd_id id;
} key_fields;

/* STATE_ERR_CORRUPT: the key is not one of ours. */
state_status key_read(const etcd_key *key, const etcd_key *folder, key_fields *out);

/* The head's value. Reading gives STATE_ERR_CORRUPT, or STATE_ERR_TYPE for a newer layout. */
typedef struct {
    char text[64];
} head_text;

head_text head_spell(uint64_t version);
state_status head_read(span text, uint64_t *version);

#endif
