/* Checkpoints, and trimming what lies behind them. */
#include "etcd/connection.h"
#include "etcd/lease.h"

#include <inttypes.h>

/* A deletion holds up every writer of the cluster while it runs. */
enum { TRIM_STEP_KEYS = 1000 };

static etcd_key checkpoint_key(const etcd_log *log, const char *folder,
                               const checkpoint_name *name) {
    return item_key(log, folder, name->version, name->id.text);
}

static key_range checkpoints_at(const etcd_log *log, uint64_t version) {
    return keys_under(with_version(log_key(log, CHECKPOINTS), version));
}

/* Writing */

/*
 * The key "checkpointing" spares the cluster a copy of the state from each writer. It is only a
 * hint: if its lease runs out too soon, two checkpoints are written.
 */
static state_status announce_checkpoint(etcd_log *log) {
    const checkpoint_name *name = &log->writing.name;
    const etcd_key sign = log_key(log, "checkpointing");
    TRY(lease_grant(&log->gateway, lease_number(&name->id)));

    etcd_txn t = {0};
    txn_if(&t, only_key(sign), CREATED_AT, 0);
    txn_put(&t, sign, span_of(name->id.text), lease_number(&name->id));
    TRY(txn_finish(&t, &log->gateway, CALL_NEEDED));

    txn_if_value(&t, sign, span_of(name->id.text));
    txn_if(&t, checkpoints_at(log, name->version), CREATED_AT, 0);
    txn_get(&t, only_key(sign), 0, GET_KEYS_ONLY);
    state_status status = txn_run(&t, &log->gateway, CALL_NEEDED);
    if (status == STATE_OK && !t.succeeded)
        status = FAIL(STATE_ERR_CONFLICT, "another process has seen to the checkpoint");
    txn_free(&t);
    return status;
}

/* Checkpoints without a head are a damaged store, which a new one must not be mixed into. */
static state_status require_no_store(etcd_log *log) {
    etcd_txn t = {0};
    txn_get(&t, only_key(log_key(log, "head")), 0, GET_KEYS_ONLY);
    txn_get(&t, keys_under(log_key(log, CHECKPOINTS)), 1, GET_KEYS_ONLY);
    state_status status = txn_run(&t, &log->gateway, CALL_NEEDED);
    if (status == STATE_OK && state_length(txn_found(&t, 0)) > 0)
        status = FAIL(STATE_ERR_CONFLICT, "the store exists");
    else if (status == STATE_OK && state_length(txn_found(&t, 1)) > 0)
        status = FAIL(STATE_ERR_CORRUPT, "the store's key \"head\" is missing");
    txn_free(&t);
    return status;
}

static void close_checkpoint(etcd_log *log) {
    if (!log->writing.creates)
        lease_revoke(&log->gateway, lease_number(&log->writing.name.id));
    log->writing = (checkpoint_draft){0};
}

state_status etcd_begin_checkpoint(etcd_log *log, uint64_t version, bool creates) {
    etcd_id id;
    TRY(etcd_id_new(&id));
    log->writing = (checkpoint_draft){{version, id}, .creates = creates, .renewed = moment_now()};
    const state_status status = creates ? require_no_store(log) : announce_checkpoint(log);
    if (status != STATE_OK)
        close_checkpoint(log);
    return status;
}

state_status etcd_put_chunk(etcd_log *log, size_t index, span chunk) {
    checkpoint_draft *draft = &log->writing;
    const int64_t lease_ms = (int64_t)lease_seconds(&log->gateway) * 1000;
    if (!draft->creates && moment_now() - draft->renewed > lease_ms / 4) {
        draft->renewed = moment_now();
        const state_status status = lease_renew(&log->gateway, lease_number(&draft->name.id));
        if (status != STATE_OK && status != STATE_ERR_NOT_FOUND)
            return status;
    }
    draft->has_chunks = true;
    return piece_put(log, checkpoint_key(log, CHUNKS, &draft->name), index, chunk);
}

/*
 * The summary must not appear once its chunks may be gone. A trim beyond this version takes all
 * older checkpoints first, so one of those must still be there. And this request may arrive after
 * its sender has given up and discarded the chunks, so the first of them must be there too.
 */
state_status etcd_end_checkpoint(etcd_log *log, span summary) {
    const checkpoint_draft *draft = &log->writing;
    const uint64_t version = draft->name.version;
    const etcd_key head = log_key(log, "head"),
                   own = checkpoint_key(log, CHECKPOINTS, &draft->name);
    etcd_txn t = {0};
    if (draft->creates)
        txn_if(&t, only_key(head), CREATED_AT, 0);
    else
        txn_if(&t, versions_below(log, CHECKPOINTS, version), CREATED_AFTER, 0);
    txn_if(&t, checkpoints_at(log, version), CREATED_AT, 0);
    if (draft->has_chunks)
        txn_if(&t, only_key(with_index(checkpoint_key(log, CHUNKS, &draft->name), 0)),
               CREATED_AFTER, 0);
    txn_put(&t, own, summary, 0);
    if (draft->creates)
        txn_put(&t, head, span_of(head_spell(version).text), 0);
    txn_else(&t);
    txn_get(&t, only_key(own), 0, GET_KEYS_ONLY);

    state_status status = txn_run(&t, &log->gateway, CALL_NEEDED);
    if (status == STATE_OK && !t.succeeded && state_length(txn_found(&t, 0)) == 0)
        status =
            FAIL(STATE_ERR_CONFLICT, draft->creates ? "the store exists"
                                                    : "another process has seen to the checkpoint");
    txn_free(&t);
    if (status == STATE_OK)
        close_checkpoint(log);
    return status;
}

void etcd_abandon_checkpoint(etcd_log *log) {
    const checkpoint_name *name = &log->writing.name;
    if (name->id.text[0] == '\0')
        return;
    pieces_discard(log, checkpoint_key(log, CHUNKS, name), checkpoint_key(log, CHECKPOINTS, name));
    close_checkpoint(log);
}

/* Reading */

/* `summary` may be NULL. */
static state_status note_checkpoint(etcd_log *log, state_value found, uint64_t at_most,
                                    buffer *summary) {
    if (state_length(found) == 0)
        return FAIL(STATE_ERR_NOT_FOUND, "there is no checkpoint up to version %" PRIu64, at_most);
    const etcd_key folder = log_key(log, CHECKPOINTS);
    etcd_entry entry;
    key_fields fields;
    TRY(entry_read(state_at(found, 0), &entry));
    TRY(key_read(&entry.key, &folder, &fields));
    log->found = (checkpoint_name){fields.version, fields.id};
    return summary != NULL ? entry_value(&entry, summary) : STATE_OK;
}

static state_status find_last_in(etcd_log *log, key_range range, uint64_t at_most,
                                 buffer *summary) {
    etcd_txn t = {0};
    txn_get(&t, range, 1, GET_BACKWARDS);
    state_status status = txn_run(&t, &log->gateway, CALL_NEEDED);
    if (status == STATE_OK)
        status = note_checkpoint(log, txn_found(&t, 0), at_most, summary);
    txn_free(&t);
    return status;
}

state_status etcd_find_checkpoint(etcd_log *log, uint64_t at_most, uint64_t *version,
                                  buffer *summary) {
    const key_range range = {log_key(log, CHECKPOINTS), checkpoints_at(log, at_most).end};
    TRY(find_last_in(log, range, at_most, summary));
    *version = log->found.version;
    return STATE_OK;
}

state_status etcd_get_chunk(etcd_log *log, uint64_t version, size_t index, buffer *text) {
    if (log->found.id.text[0] == '\0' || log->found.version != version)
        TRY(find_last_in(log, checkpoints_at(log, version), version, NULL));
    return piece_get(log, checkpoint_key(log, CHUNKS, &log->found), index, text);
}

/* Trimming */

/* Deletes the first keys of a range, and moves its start up to the rest. */
static state_status trim_step(etcd_log *log, key_range *range, bool *done) {
    etcd_txn t = {0};
    txn_get(&t, *range, TRIM_STEP_KEYS + 1, GET_KEYS_ONLY);
    state_status status = txn_run(&t, &log->gateway, CALL_NEEDED);
    const size_t count = state_length(txn_found(&t, 0));
    etcd_entry rest = {.key = range->end};
    if (status == STATE_OK && count > TRIM_STEP_KEYS)
        status = entry_read(state_at(txn_found(&t, 0), TRIM_STEP_KEYS), &rest);
    txn_free(&t);
    *done = count <= TRIM_STEP_KEYS;
    if (status != STATE_OK || count == 0)
        return status;
    if (strcmp(rest.key.text, range->first.text) <= 0 || strcmp(rest.key.text, range->end.text) > 0)
        return FAIL(STATE_ERR_IO, "etcd has answered with keys that were not asked for");

    txn_delete(&t, (key_range){range->first, rest.key});
    range->first = rest.key;
    return txn_finish(&t, &log->gateway, CALL_NEEDED);
}

state_status etcd_trim(etcd_log *log, uint64_t version) {
    key_range ranges[] = {
        versions_below(log, CHECKPOINTS, version), versions_below(log, CHUNKS, version),
        versions_below(log, RECORDS, version + 1), versions_below(log, PARTS, version + 1)};
    for (size_t i = 0; i < COUNT_OF(ranges); i++)
        for (bool done = false; !done;)
            TRY(trim_step(log, &ranges[i], &done));
    return STATE_OK;
}
