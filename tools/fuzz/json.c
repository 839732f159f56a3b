/*
 * The input is JSON text. The reader must agree with the naive one on whether it is valid and on
 * what it holds, in each encoding, and what is printed must read back as the same. Its vectors
 * and its guesses at keys must give what its plain code gives.
 */
#include "target.h"

#include "model/sharing.h"
#include "naive_json.h"
#include "support/readers.h"

#include <state/cjson.h>

#include <string.h>

/* Whether the library may take the text for UTF-16 or UTF-32, which the naive reader lacks. */
static bool may_be_wide(const char *text, size_t length) {
    return length >= 2 && (text[0] == '\0' || text[1] == '\0' || (uint8_t)text[0] >= 0xfe);
}

static void expect_refusal(state_status status, state_value out, size_t length) {
    const state_error *error = state_last_error();
    EXPECT(status == STATE_ERR_SYNTAX || status == STATE_ERR_LIMIT, "status %d", status);
    EXPECT(state_type_of(out) == STATE_TYPE_MISSING, "a refusal left a value");
    EXPECT(error->line >= 1 && error->column >= 1 && error->line + error->column <= length + 2,
           "the place is not in the text: %s", error->message);
    expect_explained(status);
}

/* The missing value if the text is refused. */
static state_value parse_checked(const char *text, size_t length, unsigned flags) {
    state_value v;
    const state_status status = state_parse(text, length, flags, &v);
    if (status != STATE_OK)
        expect_refusal(status, v, length);
    const plain *got = status == STATE_OK ? read_checked(v, SCRATCH) : NULL;
    const plain *expected = may_be_wide(text, length) ? got : naive_parse(text, length, flags);
    EXPECT(plain_identical(got, expected), "flags %u give %s\ninstead of %s", flags,
           got != NULL ? plain_show(got) : state_last_error()->message, plain_show(expected));
    return hold_literal(v);
}

static const word *printed(state_value v, unsigned flags) {
    char *text;
    size_t length;
    EXPECT_OK(state_print(v, flags, &text, &length));
    EXPECT(strlen(text) == length, "the printed text has another length");
    const word *copy = word_n(text, length);
    state_free_text(text);
    return copy;
}

static void check_printing(state_value v, unsigned flags) {
    const word *text = printed(v, flags);
    const state_value again = parse_checked(text->text, text->length, STATE_JSON_UNIQUE_KEYS);
    EXPECT(state_equal(v, again) && state_hash(v) == state_hash(again), "%s differs", text->text);
    EXPECT(printed(again, 0) == printed(v, flags & STATE_JSON_SORT_KEYS), "%s is respelled",
           text->text);
}

typedef struct {
    char *bytes;
    size_t length, width;
    bool big_endian;
} wide_text;

static void put_unit(wide_text *w, uint32_t unit) {
    for (size_t i = 0; i < w->width; i++)
        w->bytes[w->length++] = (char)(unit >> 8 * (w->big_endian ? w->width - 1 - i : i));
}

static void check_wide_encoding(state_value v, size_t choice) {
    const word *text = printed(v, 0);
    wide_text w = {take(SCRATCH, 4 * text->length + 4), 0, choice & 1 ? 2 : 4, (choice & 2) != 0};
    if (choice & 4)
        put_unit(&w, 0xfeff);
    uint32_t c;
    for (const char *at = text->text; take_character(&at, text->text + text->length, &c);) {
        const bool paired = w.width == 2 && c > 0xffff;
        if (paired)
            put_unit(&w, 0xd800 + (c - 0x10000) / 0x400);
        put_unit(&w, paired ? 0xdc00 + c % 0x400 : c);
    }
    state_value again;
    EXPECT_OK(state_parse(w.bytes, w.length, 0, &again));
    EXPECT(printed(hold_literal(again), 0) == text, "encoding %zu changes %s", choice, text->text);
}

static void check_bridge(state_value v) {
    cJSON *tree;
    const state_status status = state_to_cjson(v, &tree);
    if (status != STATE_OK) {
        expect_explained(STATE_ERR_TYPE);
        return;
    }
    state_value again;
    EXPECT_OK(state_from_cjson(tree, &again));
    cJSON_Delete(tree);
    EXPECT(state_equal(v, hold_literal(again)), "the bridge changes %s", printed(v, 0)->text);
}

static void check_readers(span text, unsigned flags) {
    const char *const difference = readers_differ(text, flags);
    EXPECT(difference == NULL, "flags %u: %s", flags, difference);
}

/* Keys are learnt in a long text alone, and guessed from their third time on. */
static void check_repeated(span text) {
    enum { COPIES = 6, PADDING = 1100 };
    const size_t size = COPIES * (text.length + 1) + 1 + PADDING;
    char *const list = memset(take(SCRATCH, size), ' ', size);
    for (size_t i = 0; i < COPIES; i++) {
        list[i * (text.length + 1)] = i == 0 ? '[' : ',';
        span_copy(&list[i * (text.length + 1) + 1], text);
    }
    list[COPIES * (text.length + 1)] = ']';
    check_readers((span){list, size}, STATE_JSON_RELAXED);

    /* With the second half of the last copy overwritten, the guesses go wrong half way. */
    char *const last = &list[(COPIES - 1) * (text.length + 1) + 1];
    span_copy(last + text.length / 2, (span){text.bytes, text.length / 2});
    check_readers((span){list, size}, 0);
}

void fuzz(const uint8_t *data, size_t size) {
    static const unsigned layouts[] = {
        0,
        STATE_JSON_SORT_KEYS,
        STATE_JSON_INDENT(2) | STATE_JSON_NEWLINE,
        STATE_JSON_INDENT(1) | STATE_JSON_TABS | STATE_JSON_CRLF | STATE_JSON_SORT_KEYS,
    };
    const char *const text = (const char *)data;
    check_readers((span){text, size}, 0);
    check_repeated((span){text, size});
    parse_checked(text, size, 0);
    parse_checked(text, size, STATE_JSON_UNIQUE_KEYS);
    const state_value v = parse_checked(text, size, STATE_JSON_RELAXED);
    const unsigned own_layout = state_json_layout(text, size);
    if (state_type_of(v) == STATE_TYPE_MISSING)
        return;
    check_printing(v, layouts[size % COUNT_OF(layouts)]);
    if (own_layout != 0 && plain_height(plain_of(v, SCRATCH)) < 64)
        check_printing(v, own_layout);
    check_wide_encoding(v, size % 8);
    check_bridge(v);
}
