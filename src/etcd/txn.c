#include "etcd/txn.h"

#include "base/error.h"
#include "etcd/base64.h"

/* Writing the request. etcd ignores a member that it does not know, so spelling is vital. */

static void txn_write(etcd_txn *t, const char *text) {
    if (t->status == STATE_OK)
        t->status = buffer_append(&t->request, span_of(text));
}

static void txn_write_bytes(etcd_txn *t, const char *before, span bytes) {
    txn_write(t, before);
    txn_write(t, "\"");
    if (t->status == STATE_OK)
        t->status = base64_encode(&t->request, bytes);
    txn_write(t, "\"");
}

static void txn_write_number(etcd_txn *t, const char *before, uint64_t number) {
    txn_write(t, before);
    txn_write(t, "\"");
    if (t->status == STATE_OK)
        t->status = buffer_append_number(&t->request, number);
    txn_write(t, "\"");
}

static void txn_enter(etcd_txn *t, txn_section section) {
    static const char *const openings[] = {
        [TXN_IF] = "\"compare\":[", [TXN_THEN] = "\"success\":[", [TXN_ELSE] = "\"failure\":["};
    if (t->section >= section)
        return;
    txn_write(t, t->section == TXN_EMPTY ? "{" : "],");
    txn_write(t, openings[section]);
    t->section = section;
}

/* Starts a condition or an operation, and leaves it open after the keys that it is about. */
static void txn_start_item(etcd_txn *t, txn_section earliest, const char *opening,
                           const key_range *range) {
    txn_enter(t, earliest);
    if (t->counts[t->section]++ > 0)
        txn_write(t, ",");
    txn_write(t, opening);
    txn_write_bytes(t, "\"key\":", span_of(range->first.text));
    if (range->end.text[0] != '\0')
        txn_write_bytes(t, ",\"range_end\":", span_of(range->end.text));
}

void txn_if(etcd_txn *t, key_range range, revision_test test, uint64_t revision) {
    static const char *const tests[] = {
        [CREATED_AT] = ",\"target\":\"CREATE\",\"result\":\"EQUAL\",\"create_revision\":",
        [CREATED_AFTER] = ",\"target\":\"CREATE\",\"result\":\"GREATER\",\"create_revision\":",
        [CHANGED_AT] = ",\"target\":\"MOD\",\"result\":\"EQUAL\",\"mod_revision\":"};
    txn_start_item(t, TXN_IF, "{", &range);
    txn_write_number(t, tests[test], revision);
    txn_write(t, "}");
}

void txn_if_value(etcd_txn *t, etcd_key key, span value) {
    txn_start_item(t, TXN_IF, "{", &(key_range){.first = key});
    txn_write_bytes(t, ",\"target\":\"VALUE\",\"result\":\"EQUAL\",\"value\":", value);
    txn_write(t, "}");
}

void txn_then(etcd_txn *t) {
    txn_enter(t, TXN_THEN);
}

void txn_else(etcd_txn *t) {
    txn_enter(t, TXN_ELSE);
}

void txn_get(etcd_txn *t, key_range range, size_t limit, unsigned flags) {
    txn_start_item(t, TXN_THEN, "{\"request_range\":{", &range);
    if (limit != 0)
        txn_write_number(t, ",\"limit\":", limit);
    if (flags & GET_KEYS_ONLY)
        txn_write(t, ",\"keys_only\":true");
    if (flags & GET_BACKWARDS)
        txn_write(t, ",\"sort_order\":\"DESCEND\"");
    if (flags & GET_LOCALLY)
        txn_write(t, ",\"serializable\":true");
    txn_write(t, "}}");
}

void txn_put(etcd_txn *t, etcd_key key, span value, uint64_t lease) {
    txn_start_item(t, TXN_THEN, "{\"request_put\":{", &(key_range){.first = key});
    txn_write_bytes(t, ",\"value\":", value);
    if (lease != 0)
        txn_write_number(t, ",\"lease\":", lease);
    txn_write(t, "}}");
}

void txn_delete(etcd_txn *t, key_range range) {
    txn_start_item(t, TXN_THEN, "{\"request_delete_range\":{", &range);
    txn_write(t, "}}");
}

/* Reading the reply. A member whose value is false, zero or empty is left out of it. */

static state_status malformed_reply(void) {
    return FAIL(STATE_ERR_IO, "a reply from etcd is malformed");
}

static bool is_absent_or(state_value v, state_type type) {
    return state_type_of(v) == type || state_type_of(v) == STATE_TYPE_MISSING;
}

uint64_t txn_revision(const etcd_txn *t) {
    uint64_t revision = 0;
    const state_value header = state_field(t->reply.body, "header");
    return gateway_number(state_field(header, "revision"), &revision) ? revision : 0;
}

state_value txn_found(const etcd_txn *t, size_t operation) {
    const state_value response = state_at(state_field(t->reply.body, "responses"), operation);
    return state_field(state_field(response, "response_range"), "kvs");
}

static bool txn_reply_fits(const etcd_txn *t) {
    const state_value responses = state_field(t->reply.body, "responses");
    const size_t count = t->counts[t->succeeded ? TXN_THEN : TXN_ELSE];
    if (txn_revision(t) == 0 || (!t->succeeded && t->counts[TXN_IF] == 0) ||
        !is_absent_or(state_field(t->reply.body, "succeeded"), STATE_TYPE_BOOL) ||
        !is_absent_or(responses, STATE_TYPE_ARRAY) || state_length(responses) != count)
        return false;
    for (size_t i = 0; i < count; i++)
        if (state_type_of(state_at(responses, i)) != STATE_TYPE_OBJECT ||
            !is_absent_or(txn_found(t, i), STATE_TYPE_ARRAY))
            return false;
    return true;
}

state_status txn_run(etcd_txn *t, gateway *g, call_effort effort) {
    txn_write(t, "]}");
    TRY(t->status);
    TRY(gateway_call(g, "kv/txn", buffer_span(&t->request), effort, &t->reply));
    t->succeeded = state_as_bool(state_field(t->reply.body, "succeeded"));
    if (txn_reply_fits(t))
        return STATE_OK;
    t->reply.in_doubt = true;
    return malformed_reply();
}

void txn_free(etcd_txn *t) {
    VECTOR_FREE(&t->request);
    state_release(t->reply.body);
    *t = (etcd_txn){0};
}

state_status txn_finish(etcd_txn *t, gateway *g, call_effort effort) {
    const state_status status = txn_run(t, g, effort);
    txn_free(t);
    return status;
}

void txn_tidy(etcd_txn *t, gateway *g) {
    saved_error error;
    error_save(&error);
    if (txn_finish(t, g, CALL_TIDYING) != STATE_OK)
        (void)error_restore(&error);
}

static span text_of_field(state_value object, const char *name) {
    const state_value field = state_field(object, name);
    return state_as_string(field) != NULL ? (span){state_as_string(field), state_length(field)}
                                          : span_of("");
}

static state_status decode_field(buffer *out, span text) {
    const state_status status = base64_decode(out, text);
    return status == STATE_ERR_SYNTAX ? malformed_reply() : status;
}

state_status entry_read(state_value item, etcd_entry *out) {
    *out = (etcd_entry){.value = text_of_field(item, "value")};
    if (!is_absent_or(state_field(item, "value"), STATE_TYPE_STRING) ||
        !gateway_number(state_field(item, "create_revision"), &out->created) ||
        !gateway_number(state_field(item, "mod_revision"), &out->changed) || out->created == 0 ||
        out->changed < out->created)
        return malformed_reply();

    buffer key = {0};
    state_status status = decode_field(&key, text_of_field(item, "key"));
    if (status == STATE_OK && (key.count >= ETCD_KEY_SIZE || strlen(key.items) != key.count))
        status = FAIL(STATE_ERR_CORRUPT, "the key %s does not belong in a store",
                      quote(buffer_span(&key)).bytes);
    if (status == STATE_OK)
        memcpy(out->key.text, key.items, key.count);
    VECTOR_FREE(&key);
    return status;
}

state_status entry_value(const etcd_entry *entry, buffer *out) {
    return decode_field(out, entry->value);
}
