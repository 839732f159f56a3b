#include "target.h"

#include "model/plain.h"
#include "naive_json.h"
#include "support/support.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    test_begin(NULL);
    trial_begin(0, NULL, 0);
    fuzz(data, size);
    release_literals();
    trial_end();
    EXPECT(test_end(NULL) == 0, "the library's memory does not add up");
    return 0;
}

void expect_explained(state_status status) {
    const state_error *error = state_last_error();
    const size_t length = strlen(error->message);
    EXPECT(error->status == status, "status %d was returned, but %d noted", status, error->status);
    EXPECT(length > 0 && is_utf8(error->message, length), "the message is not text");
    for (size_t i = 0; i < length; i++)
        EXPECT((unsigned char)error->message[i] >= ' ', "the message has a control character");
}
