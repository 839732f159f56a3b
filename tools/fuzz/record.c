/*
 * The reader of a durable store's records. The input is read as it is, and again with a right
 * checksum added, since no fuzzer would find one. A record that applies gives a new state, and the
 * record that the library makes of that change must lead to the same text.
 */
#include "target.h"

#include "draft/transaction.h"
#include "durable/exact.h"
#include "durable/format.h"
#include "model/sharing.h"

static const char base_text[] =
    "{\"a\":[0,1,1.0,\"x\",[],{\"k\":1,\"l\":2},6,7,8,9,10,11,12,13,14,15,16,17],\"b\":[1,2,3],"
    "\"o\":{\"a\":0,\"b\":1,\"c\":2,\"d\":3,\"e\":4,\"f\":5,\"g\":6,\"h\":7,\"i\":8,\"j\":9,\"k\":"
    "0,"
    "\"l\":1,\"m\":2,\"n\":3,\"o\":4,\"p\":5,\"q\":6,\"~/\":7},\"l\":{\"\\u0024link\":\"/a\"}}";

static state_status apply_verbatim(state_draft root, void *patch) {
    transaction_keep_verbatim(transaction_of(root));
    return exact_apply(root, *(const state_value *)patch);
}

/* Missing if the record is refused. */
static state_value replay(span text, state_value base, record_fields *record) {
    if (record_decode(text, record) != STATE_OK) {
        expect_explained(STATE_ERR_CORRUPT);
        return state_missing();
    }
    hold_literal(record->whole);
    EXPECT(record->from < record->version, "the versions do not rise");
    state_value result;
    const state_status status = state_produce(base, apply_verbatim, &record->patch, &result);
    if (status != STATE_OK)
        expect_explained(status);
    return hold_literal(result);
}

static void check_record(span text, state_value base) {
    record_fields record;
    const state_value result = replay(text, base, &record);
    if (state_type_of(result) == STATE_TYPE_MISSING)
        return;
    buffer again = {0};
    EXPECT_OK(record_encode(&record, "0", base, result, &again));
    const state_value second = replay(buffer_span(&again), base, &record);
    EXPECT(state_type_of(second) != STATE_TYPE_MISSING, "%s is refused: %s", again.items,
           state_last_error()->message);
    EXPECT(plain_identical(read_checked(result, SCRATCH), read_checked(second, SCRATCH)),
           "%s leads elsewhere", again.items);
    VECTOR_FREE(&again);
}

void fuzz(const uint8_t *data, size_t size) {
    state_value base;
    EXPECT_OK(state_parse(base_text, sizeof base_text - 1, 0, &base));
    const span input = {(const char *)data, size};
    check_record(input, hold_literal(base));

    buffer sealed = {0};
    EXPECT_OK(buffer_append(&sealed, input));
    EXPECT_OK(seal_text(&sealed));
    check_record(buffer_span(&sealed), base);
    VECTOR_FREE(&sealed);
}
