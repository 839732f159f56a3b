/*
 * Reading the log. A page and the head come from one transaction, and no request names an older
 * revision, so etcd's compaction of its own history is of no concern here.
 */
#include "etcd/connection.h"

#include <inttypes.h>

/* So many of the longest records that have no parts still fit in a reply. */
enum { PAGE_RECORDS = 256 };

enum { PAGE_TRIES = 100 };

state_status etcd_note_head(etcd_log *log, state_value found) {
    uint64_t birth = atomic_load(&log->site->birth);
    if (state_length(found) == 0)
        return birth == 0 ? FAIL(STATE_ERR_NOT_FOUND, "there is no such store")
                          : FAIL(STATE_ERR_CORRUPT, "the store has been deleted");
    etcd_entry entry;
    TRY(entry_read(state_at(found, 0), &entry));
    if (birth == 0)
        atomic_store(&log->site->birth, birth = entry.created);
    if (birth != entry.created)
        return FAIL(STATE_ERR_CORRUPT, "the store has been deleted, and another has its name");

    buffer text = {0};
    uint64_t version = 0;
    state_status status = entry_value(&entry, &text);
    if (status == STATE_OK)
        status = head_read(buffer_span(&text), &version);
    if (status == STATE_OK)
        log->head = (etcd_head){version, entry.changed, 0};
    VECTOR_FREE(&text);
    return status;
}

/* STATE_ERR_NOT_FOUND: the record has been trimmed since its key was read. */
static state_status read_parts(etcd_log *log, const etcd_key *key, const key_fields *record,
                               buffer *text) {
    const etcd_key owner = item_key(log, PARTS, record->version, record->id.text);
    state_status status = STATE_OK;
    for (size_t i = 0; i < record->count && status == STATE_OK; i++)
        status = piece_get(log, owner, i, text);
    if (status != STATE_ERR_NOT_FOUND)
        return status;

    etcd_txn t = {0};
    txn_get(&t, only_key(*key), 0, GET_KEYS_ONLY);
    status = txn_run(&t, &log->gateway, CALL_NEEDED);
    if (status == STATE_OK)
        status = FAIL(state_length(txn_found(&t, 0)) > 0 ? STATE_ERR_CORRUPT : STATE_ERR_NOT_FOUND,
                      "a part of record %" PRIu64 " is missing", record->version);
    txn_free(&t);
    return status;
}

/*
 * Records that came whole are all taken, as they have been paid for. A long one starts a page of
 * its own, so that whatever is wrong with it keeps nobody from the good ones before it.
 */
static state_status fill_page(etcd_log *log, state_value found, uint64_t after, log_page *page) {
    const etcd_key folder = log_key(log, RECORDS);
    for (state_iter it = state_iterate(found); state_next(&it);) {
        etcd_entry entry;
        key_fields record;
        TRY(entry_read(it.value, &entry));
        TRY(key_read(&entry.key, &folder, &record));
        if (record.version <= after)
            return FAIL(STATE_ERR_CORRUPT, "record %" PRIu64 " is there twice", record.version);
        if (record.count > 0 && it.index > 0)
            break;
        TRY(record.count > 0 ? read_parts(log, &entry.key, &record, &page->text)
                             : entry_value(&entry, &page->text));
        TRY(log_page_add(page, record.version));
        after = record.version;
    }
    return STATE_OK;
}

static state_status read_page(etcd_log *log, uint64_t after, log_page *page, bool *trimmed) {
    etcd_txn t = {0};
    txn_get(&t, only_key(log_key(log, "head")), 0, 0);
    txn_get(&t, versions_from(log, RECORDS, after + (after < UINT64_MAX)), PAGE_RECORDS, 0);
    state_status status = txn_run(&t, &log->gateway, CALL_NEEDED);
    if (status == STATE_OK)
        status = etcd_note_head(log, txn_found(&t, 0));
    if (status == STATE_OK) {
        page->head = log->head.version;
        status = fill_page(log, txn_found(&t, 1), after, page);
        *trimmed = status == STATE_ERR_NOT_FOUND;
    }
    txn_free(&t);
    return status;
}

state_status etcd_read(etcd_log *log, uint64_t after, log_page *page) {
    for (unsigned tries = 0; tries < PAGE_TRIES; tries++) {
        bool trimmed = false;
        const state_status status = read_page(log, after, page, &trimmed);
        if (!trimmed)
            return status;
        buffer_truncate(&page->text, 0);
    }
    return FAIL(STATE_ERR_IO, "records are trimmed faster than they can be read");
}
