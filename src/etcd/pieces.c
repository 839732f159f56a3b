/* The pieces of what is too long for one request: parts of records, and chunks of checkpoints. */
#include "etcd/connection.h"

state_status piece_put(etcd_log *log, etcd_key owner, size_t index, span text) {
    etcd_txn t = {0};
    txn_put(&t, with_index(owner, index), text, 0);
    return txn_finish(&t, &log->gateway, CALL_NEEDED);
}

static state_status piece_take(state_value found, size_t index, buffer *text) {
    if (state_length(found) == 0)
        return FAIL(STATE_ERR_NOT_FOUND, "piece %zu is not there", index);
    etcd_entry entry;
    TRY(entry_read(state_at(found, 0), &entry));
    return entry_value(&entry, text);
}

state_status piece_get(etcd_log *log, etcd_key owner, size_t index, buffer *text) {
    etcd_txn t = {0};
    txn_get(&t, only_key(with_index(owner, index)), 0, 0);
    state_status status = txn_run(&t, &log->gateway, CALL_NEEDED);
    if (status == STATE_OK)
        status = piece_take(txn_found(&t, 0), index, text);
    txn_free(&t);
    return status;
}

void pieces_discard(etcd_log *log, etcd_key owner, etcd_key publisher) {
    etcd_txn t = {0};
    txn_if(&t, only_key(publisher), CREATED_AT, 0);
    txn_delete(&t, keys_under(with_text(owner, "/")));
    txn_tidy(&t, &log->gateway);
}
