/*
 * Appending. One transaction puts the record and moves the head, on condition that the head has not
 * changed since this connection saw it at the record's `from`.
 *
 * That condition makes the transaction safe to send again, which the gateway does whenever it gets
 * no answer. At most one copy can succeed. A copy that fails reads the record's slot, and the ID
 * there tells whether the winner was an earlier copy or a rival.
 *
 * A copy that went unanswered may be applied at any later time, so no read proves that it has
 * failed. Only a change of the head does. Until one is seen the outcome is in doubt, and settling
 * it means writing the head again as it is.
 */
#include "etcd/connection.h"

enum {
    LONGEST_WHOLE_RECORD = 64 * 1024,
    PART_SIZE = 512 * 1024,
    /* etcd takes 128 operations and 1.5 MiB in a request. */
    BATCH_RECORDS = 100,
    BATCH_SIZE = 512 * 1024,
    BATCH_TRIES = 100,
    /* Less than a rival needs to read a record and have its own stored. */
    BURST_GAP_US = 200
};

/* The records of one transaction. A long record is alone in its batch. */
typedef struct {
    const log_record *first, *last;
    bool in_doubt;
} append_batch;

static size_t part_count(const log_record *record) {
    const size_t length = record->text.length;
    return length > LONGEST_WHOLE_RECORD ? (length - 1) / PART_SIZE + 1 : 0;
}

static etcd_key record_key(const etcd_log *log, const log_record *record) {
    const etcd_key key = item_key(log, RECORDS, record->version, record->id);
    return part_count(record) > 0 ? with_index(key, part_count(record)) : key;
}

static state_status put_parts(etcd_log *log, const log_record *record) {
    const etcd_key owner = item_key(log, PARTS, record->version, record->id);
    const span text = record->text;
    for (size_t i = 0, at = 0; i < part_count(record); i++, at += PART_SIZE)
        TRY(piece_put(log, owner, i, (span){text.bytes + at, MIN(text.length - at, PART_SIZE)}));
    return STATE_OK;
}

/* The record is stored by now, or never will be. */
static void discard_parts(etcd_log *log, const log_record *record) {
    if (part_count(record) > 0)
        pieces_discard(log, item_key(log, PARTS, record->version, record->id),
                       record_key(log, record));
}

static void add_slot_reads(const etcd_log *log, const log_record *record, etcd_txn *t) {
    txn_get(t, only_key(log_key(log, "head")), 0, 0);
    txn_get(t, keys_under(with_version(log_key(log, RECORDS), record->version)), 1, GET_KEYS_ONLY);
}

/* Takes in the two reads above. Doubt ends when the head has changed, unless the slot is gone. */
static state_status note_slot(etcd_log *log, const etcd_txn *t, append_batch *batch, bool *stored) {
    const uint64_t revision = log->head.revision;
    TRY(etcd_note_head(log, txn_found(t, 0)));
    const state_value slot = txn_found(t, 1);
    if (state_length(slot) > 0) {
        etcd_entry entry;
        TRY(entry_read(state_at(slot, 0), &entry));
        *stored = strcmp(entry.key.text, record_key(log, batch->last).text) == 0;
        batch->in_doubt = false;
    } else if (log->head.revision != revision && log->head.version < batch->last->version) {
        batch->in_doubt = false;
    }
    return STATE_OK;
}

static state_status read_slot(etcd_log *log, append_batch *batch, bool *stored) {
    etcd_txn t = {0};
    add_slot_reads(log, batch->last, &t);
    state_status status = txn_run(&t, &log->gateway, CALL_NEEDED);
    if (status == STATE_OK)
        status = note_slot(log, &t, batch, stored);
    txn_free(&t);
    return status;
}

/*
 * etcd may apply a write and then refuse it for lack of space. It is done with it either way, so
 * here a read does tell.
 */
static state_status read_slot_when_full(etcd_log *log, append_batch *batch, bool *stored) {
    saved_error refusal;
    error_save(&refusal);
    if (read_slot(log, batch, stored) != STATE_OK)
        batch->in_doubt = true;
    return *stored ? STATE_OK : error_restore(&refusal);
}

static state_status send_batch(etcd_log *log, append_batch *batch, bool *stored) {
    const etcd_key head = log_key(log, "head");
    etcd_txn t = {0};
    txn_if(&t, only_key(head), CHANGED_AT, log->head.revision);
    queue_add_condition(log, &t);
    txn_then(&t);
    txn_put(&t, head, span_of(head_spell(batch->last->version).text), 0);
    for (const log_record *record = batch->first; record <= batch->last; record++)
        txn_put(&t, record_key(log, record), part_count(record) > 0 ? span_of("") : record->text,
                0);
    queue_add_leaving(log, &t);
    txn_else(&t);
    add_slot_reads(log, batch->last, &t);

    const moment sent = moment_now();
    state_status status = txn_run(&t, &log->gateway, CALL_NEEDED);
    batch->in_doubt |= t.reply.in_doubt;
    if (status == STATE_OK) {
        queue_note_append(log, &t, sent);
        *stored = t.succeeded;
        if (t.succeeded) {
            log->head = (etcd_head){batch->last->version, txn_revision(&t), microseconds_now()};
        } else {
            status = note_slot(log, &t, batch, stored);
        }
    } else if (t.reply.refusal == CODE_EXHAUSTED) {
        status = read_slot_when_full(log, batch, stored);
    }
    txn_free(&t);
    return status;
}

/* A transaction also fails with the head at `from`: if it was settled, or others are queueing. */
static state_status store_batch(etcd_log *log, append_batch *batch) {
    const uint64_t from = batch->first->from;
    bool stored = false;
    if (log->head.revision == 0 || log->head.version != from)
        TRY(read_slot(log, batch, &stored));
    if (log->head.version == from)
        TRY(put_parts(log, batch->first));

    for (unsigned tries = 0; log->head.version == from; tries++) {
        if (tries == BATCH_TRIES)
            return FAIL(STATE_ERR_IO, "etcd keeps turning the commit down without a reason");
        if (tries > 0)
            TRY(queue_await_turn(log));
        TRY(send_batch(log, batch, &stored));
        if (stored)
            return STATE_OK;
    }
    return FAIL(STATE_ERR_CONFLICT, "another process has committed first");
}

static append_batch next_batch(const log_record *first, const log_record *end) {
    append_batch batch = {first, first, false};
    size_t size = first->text.length;
    while (part_count(first) == 0 && batch.last + 1 < end && part_count(batch.last + 1) == 0 &&
           batch.last + 1 - first < BATCH_RECORDS && size < BATCH_SIZE)
        size += (++batch.last)->text.length;
    return batch;
}

state_status etcd_append(etcd_log *log, const log_record *records, size_t count) {
    for (const log_record *next = records; next < records + count;) {
        append_batch batch = next_batch(next, records + count);
        const state_status status = store_batch(log, &batch);
        if (status != STATE_OK && batch.in_doubt)
            return FAIL(STATE_ERR_UNKNOWN, "the commit may or may not be stored: %s",
                        state_last_error()->message);
        if (status != STATE_OK) {
            discard_parts(log, batch.first);
            return status;
        }
        next = batch.last + 1;
    }
    return STATE_OK;
}

bool etcd_has_just_appended(const etcd_log *log, uint64_t version) {
    return log->head.version == version && microseconds_now() - log->head.moved_us < BURST_GAP_US;
}

state_status etcd_settle(etcd_log *log, const log_record *record) {
    const etcd_key head = log_key(log, "head");
    const head_text unmoved = head_spell(record->from);
    etcd_txn t = {0};
    txn_if_value(&t, head, span_of(unmoved.text));
    txn_put(&t, head, span_of(unmoved.text), 0);
    TRY(txn_finish(&t, &log->gateway, CALL_NEEDED));
    log->head.revision = 0;
    return STATE_OK;
}
