/*
 * The input is two JSON texts with a form feed between them. The first is rewritten to hold the
 * value of the second. The naive reader must find that value in the result, which is strict if the
 * first text was, and is the very same text if the values are equal.
 */
#include "target.h"

#include "file/rewrite.h"
#include "naive_json.h"

#include <string.h>

static const word *rewritten(span old, state_value v, unsigned flags) {
    buffer text = {0};
    EXPECT_OK(json_rewrite(old, v, flags, &text));
    const word *copy = word_n(text.items, text.count);
    VECTOR_FREE(&text);
    return copy;
}

/* The missing value if the text is refused. */
static state_value value_in(span text) {
    state_value v;
    (void)state_parse(text.bytes, text.length, STATE_JSON_RELAXED, &v);
    return hold_literal(v);
}

void fuzz(const uint8_t *data, size_t size) {
    const uint8_t *const feed = memchr(data, '\f', size);
    if (feed == NULL)
        return;
    const size_t length = (size_t)(feed - data);
    const span old = {memcpy(take(SCRATCH, length + 1), data, length), length};
    const state_value before = value_in(old);
    const state_value after = value_in((span){(const char *)feed + 1, size - length - 1});
    if (state_type_of(before) == STATE_TYPE_MISSING || state_type_of(after) == STATE_TYPE_MISSING)
        return;
    EXPECT(rewritten(old, before, 0) == word_n(old.bytes, old.length), "no edit changed the text");

    const word *const text = rewritten(old, after, size % 2 == 0 ? 0 : STATE_JSON_INDENT(2));
    const span result = {text->text, text->length};
    EXPECT(state_equal(value_in(result), after), "another value was written: %s", text->text);
    if (naive_parse(old.bytes, old.length, STATE_JSON_RELAXED) == NULL) /* it is UTF-16 or UTF-32 */
        return;
    const unsigned syntax = naive_parse(old.bytes, old.length, 0) != NULL ? 0 : STATE_JSON_RELAXED;
    const plain *const got = naive_parse(result.bytes, result.length, syntax);
    EXPECT(plain_equal(got, plain_of(after, SCRATCH)), "the naive reader differs on %s",
           text->text);
}
