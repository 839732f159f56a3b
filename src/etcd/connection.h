/* One connection to a store on etcd, which the files of this folder make into a `commit_log`. */
#ifndef ETCD_CONNECTION_H
#define ETCD_CONNECTION_H

#include "etcd/keys.h"
#include "etcd/queue.h"
#include "etcd/watch.h"

#include <state/etcd.h>

/* What all connections of one store share. The last of them frees it. */
typedef struct {
    atomic_size_t users;
    gateway_settings settings; /* its strings are those below */
    char *url, *ca_file, *cert_file, *key_file, *user, *password;

    /*
     * The revision that created the head, once it is known. If the keys are deleted and a new store
     * takes the name, its versions mean nothing to this process, and this is how it can tell.
     */
    _Atomic uint64_t birth;
} etcd_site;

/* The head as last seen. */
typedef struct {
    uint64_t version;
    uint64_t revision; /* of its last change; 0 if it is yet to be seen */
    int64_t moved_us;  /* when this connection learnt that it had made that change; or 0 */
} etcd_head;

/* One attempt at writing a checkpoint, or the one that was last found. */
typedef struct {
    uint64_t version;
    etcd_id id; /* empty if there is none */
} checkpoint_name;

typedef struct {
    checkpoint_name name;
    bool creates, has_chunks;
    moment renewed; /* its lease */
} checkpoint_draft;

struct etcd_log {
    commit_log base;
    etcd_site *site;
    gateway gateway;
    etcd_head head;
    writer_queue queue;
    head_watch watch;
    checkpoint_draft writing;
    checkpoint_name found;
};

static inline etcd_key log_key(const etcd_log *log, const char *rest) {
    return store_key(log->site->settings.address.name, rest);
}

/* FOLDER/VERSION/ID */
static inline etcd_key item_key(const etcd_log *log, const char *folder, uint64_t version,
                                const char *id) {
    return with_text(with_version(log_key(log, folder), version), id);
}

/* The keys in a folder whose versions are below `version`, and those whose versions are not. */
static inline key_range versions_below(const etcd_log *log, const char *folder, uint64_t version) {
    return (key_range){log_key(log, folder), with_version(log_key(log, folder), version)};
}

static inline key_range versions_from(const etcd_log *log, const char *folder, uint64_t version) {
    return (key_range){with_version(log_key(log, folder), version),
                       keys_under(log_key(log, folder)).end};
}

/* pieces.c. `owner` is PARTS or CHUNKS with a version and an ID. */

state_status piece_put(etcd_log *log, etcd_key owner, size_t index, span text);

/* Appends the piece. STATE_ERR_NOT_FOUND: it is not there. */
state_status piece_get(etcd_log *log, etcd_key owner, size_t index, buffer *text);

/* Removes the pieces, if etcd can be reached, unless the key that would publish them is there. */
void pieces_discard(etcd_log *log, etcd_key owner, etcd_key publisher);

/* read.c */

/* Takes in what a txn_get() of the head found. STATE_ERR_NOT_FOUND: there is no store. */
state_status etcd_note_head(etcd_log *log, state_value found);

/* The rest are the calls of `log_engine`, whose messages are yet to get the log's name. */

state_status etcd_read(etcd_log *log, uint64_t after, log_page *page);

/* append.c */
state_status etcd_append(etcd_log *log, const log_record *records, size_t count);
bool etcd_has_just_appended(const etcd_log *log, uint64_t version);
state_status etcd_settle(etcd_log *log, const log_record *record);

/* checkpoint.c */
state_status etcd_begin_checkpoint(etcd_log *log, uint64_t version, bool creates);
state_status etcd_put_chunk(etcd_log *log, size_t index, span chunk);
state_status etcd_end_checkpoint(etcd_log *log, span summary);
void etcd_abandon_checkpoint(etcd_log *log);
state_status etcd_find_checkpoint(etcd_log *log, uint64_t at_most, uint64_t *version,
                                  buffer *summary);
state_status etcd_get_chunk(etcd_log *log, uint64_t version, size_t index, buffer *text);
state_status etcd_trim(etcd_log *log, uint64_t version);

/* engine.c */

/* A first connection, which has not yet spoken to etcd. The options' time-out is not 0. */
state_status etcd_log_open(const char *url, const state_connect_options *options, commit_log **out);

#endif
