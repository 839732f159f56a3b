/*
 * One store on many machines, kept by etcd. Link with state-etcd.
 *
 * All of <state/durable.h> holds. In addition, writers race: a transaction that another process
 * has overtaken is run again on the newer state, so its function must bear being called more than
 * once. After 10 lost races it gives STATE_ERR_CONFLICT, and state_commit() does so after one.
 */
#ifndef STATE_ETCD_H
#define STATE_ETCD_H

#include <state/durable.h>
#include <state/state.h>

STATE_BEGIN_DECLS

/* Zero it, then set what you need. Strings are copied, and never appear in a message. */
typedef struct {
    /* As in state_open_options. Each request to etcd is retried for `timeout_ms`. */
    unsigned flags;
    unsigned write_behind_ms;
    uint64_t keep_versions;
    uint64_t checkpoint_bytes;
    unsigned timeout_ms;
    state_store *copy_of;
    state_progress_fn progress;
    void *progress_ctx;

    /* Names of PEM files, for etcds:// alone. They are read anew for each connection. */
    const char *ca_file; /* who may sign the members' certificates; NULL means the system's list */
    const char *cert_file; /* this client's certificate, if etcd asks for one */
    const char *key_file;  /* its key, unencrypted; NULL means that it is in `cert_file` */

    /* Both or neither. */
    const char *user, *password;

    uint64_t reserved[8]; /* zero */
} state_connect_options;

/*
 * Opens the store at etcd://HOST:PORT[,HOST:PORT...]/NAME, or with etcds:// over TLS. NAME has up
 * to 128 letters, digits, dots, hyphens and underscores. `initial` is used only if the store is
 * new. `options` may be NULL. state_free() syncs and closes.
 *
 * STATE_ERR_ARGUMENT: the URL is malformed. STATE_ERR_IO: no member answered in time, or the peer
 * is not trusted, is not etcd, or refuses this client. STATE_ERR_CORRUPT: the store is damaged.
 */
STATE_API STATE_CHECKED state_status state_connect(const char *url, state_value initial,
                                                   const state_connect_options *options,
                                                   state_store **out);

STATE_END_DECLS

#endif
