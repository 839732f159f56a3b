#include "value/blob.h"

#include "base/alloc.h"
#include "base/error.h"

#include <float.h>
#include <math.h>
#include <stdio.h>

static size_t blob_size(tag t, size_t length) {
    return sizeof(blob) + length + 1 + (t == TAG_DIGITS ? sizeof(estimate) : 0);
}

state_status blob_new(tag t, span text, slot *out) {
    if (text.length > TEXT_MAX)
        return FAIL(STATE_ERR_LIMIT, "a text of %zu bytes is longer than 2 GiB", text.length);
    blob *b = mem_alloc(blob_size(t, text.length));
    if (b == NULL)
        return STATE_ERR_NOMEM;
    counted_init(&b->counted);
    span_copy(b->bytes, text);
    b->bytes[text.length] = '\0';
    slot_store(out, slot_pointing(t, &b->counted, text.length));
    return STATE_OK;
}

void blob_free(slot s) {
    mem_free(s.as.blob, blob_size(slot_tag(s), (size_t)slot_aux(s)));
}

/*
 * A fraction stands for its nearest double, however many digits it has, unless it is beyond their
 * range. An integer stands for itself. "%.0f" is exact in any locale.
 */
static bool stands_for(span spelling, double number) {
    if (strpbrk(spelling.bytes, ".eE") != NULL)
        return isfinite(number) && number != 0;
    char exact[DBL_MAX_10_EXP + 3];
    return isfinite(number) && snprintf(exact, sizeof exact, "%.0f", number) > 0 &&
           span_equal(spelling, span_of(exact));
}

state_status digits_new(span spelling, double nearest, slot *out) {
    TRY(blob_new(TAG_DIGITS, spelling, out));
    const estimate e = {nearest, stands_for(slot_text(out), nearest)};
    memcpy(out->as.blob->bytes + spelling.length + 1, &e, sizeof e);
    return STATE_OK;
}

estimate digits_estimate(span spelling_in_blob) {
    estimate e;
    memcpy(&e, spelling_in_blob.bytes + spelling_in_blob.length + 1, sizeof e);
    return e;
}
