/*
 * The reader of a durable store's records. The input is read as it is, and again with a right
 * checksum added, since no fuzzer would find one. A record that applies gives a new state, and the
 * record that the library makes of that change must lead to the same text.
 */
#include "target.h"

#include "draft/transaction.h"
#include "durable/exact.h"
#include "durable/format.h"

static const char base_text[] =
    "{\"a\":[0,1,1.0,\"x\",[],{\"k\":1,\"l\":2},6,7,8,9,10,11,12,13,14,15,16,17],\"b\":[1,2,3],"
    "\"o\":{\"a\":0,\"b\":1,\"c\":2,\"d\":3,\"e\":4,\"f\":5,\"g\":6,\"h\":7,\"i\":8,\"j\":9,\"k\":"
    "0,"
    "\"l\":1,\"m\":2,\"n\":3,\"o\":4,\"p\":5,\"q\":6,\"~/\":7},\"l\":{\"\\u0024link\":\"/a\"}}";

static state_status apply_verbatim(state_draft root, void *patch) {
    transaction_keep_verbatim(transaction_of(root));
    return exact_apply(root, *(const state_value *)patch);
}

/* Gives the new state, for the caller to release. It is missing if the record is refused. */
static state_value replay(span text, state_value base, record_fields *record) {
    state_value result = state_missing();
    if (record_decode(text, record) != STATE_OK) {
        expect_explained(STATE_ERR_CORRUPT);
        return result;
    }
    EXPECT(record->from < record->version, "the versions do not rise");
    const state_status status = state_produce(base, apply_verbatim, &record->patch, &result);
    if (status != STATE_OK)
        expect_explained(status);
    return result;
}

static void check_own_record(const record_fields *fields, state_value base, state_value result) {
    buffer text = {0};
    EXPECT_OK(record_encode(fields, "0", base, result, &text));
    record_fields record;
    const state_value second = replay(buffer_span(&text), base, &record);
    buffer prints[2] = {0};
    EXPECT_OK(append_printed(&prints[0], result));
    EXPECT(append_printed(&prints[1], second) == STATE_OK &&
               span_equal(buffer_span(&prints[0]), buffer_span(&prints[1])),
           "%s does not lead to %s", text.items, prints[0].items);
    VECTOR_FREE(&prints[0]);
    VECTOR_FREE(&prints[1]);
    VECTOR_FREE(&text);
    state_release(second);
    state_release(record.whole);
}

static void check_record(span text, state_value base) {
    record_fields record;
    const state_value result = replay(text, base, &record);
    if (state_type_of(result) != STATE_TYPE_MISSING)
        check_own_record(&record, base, result);
    state_release(result);
    state_release(record.whole);
}

void fuzz(const uint8_t *data, size_t size) {
    state_value base;
    EXPECT_OK(state_parse(base_text, sizeof base_text - 1, 0, &base));
    const span input = {(const char *)data, size};
    check_record(input, base);

    buffer sealed = {0};
    EXPECT_OK(buffer_append(&sealed, input));
    EXPECT_OK(seal_text(&sealed));
    check_record(buffer_span(&sealed), base);
    VECTOR_FREE(&sealed);
    state_release(base);
}
