/*
 * Edits that keep a file's text, over generated layouts. The generator writes the same document
 * twice, with a difference, so it knows the very text that an edit should give.
 */
#include "file/rewrite.h"
#include "support/documents.h"
#include "support/text.h"

#include <stdio.h>
#include <stdlib.h>

enum { ROUNDS = 3000, DEPTH = 3 };

#define PICK(seed, array) ((array)[random_below(seed, COUNT_OF(array))])

static void add(buffer *text, const char *piece) {
    assert_ok(buffer_append(text, span_of(piece)));
}

static state_value value_in(const buffer *text, unsigned flags) {
    state_value v;
    assert_ok(parse_exactly(text->items, text->count, flags, &v));
    return v;
}

static void assert_rewrites(const buffer *old, const buffer *expected) {
    const state_value v = value_in(expected, STATE_JSON_RELAXED);
    buffer text = {0};
    assert_ok(json_rewrite(buffer_span(old), v, 0, &text));
    if (strcmp(text.items, expected->items) != 0)
        fail_msg("from\n%s\ncame\n%s\ninstead of\n%s", old->items, text.items, expected->items);
    VECTOR_FREE(&text);
    state_release(v);
}

/* Wild layouts: anything that the reader allows, anywhere. */

typedef struct {
    uint64_t seed;
    bool is_strict;
    size_t scalars;  /* so far */
    size_t replaced; /* which of them is `replacement` instead */
    const char *replacement;
    buffer text;
} wild;

static void add_blanks(wild *w) {
    static const char *const blanks[] = {" ",
                                         "\t",
                                         "\n",
                                         "\r\n",
                                         "\r",
                                         "\n\n    ",
                                         "/**/",
                                         "/* ], \" */",
                                         "/*\n * // */",
                                         "// {, \"\n",
                                         "// \"k\": 1, /*\r",
                                         "//\r\n"};
    for (size_t n = random_below(&w->seed, 6); n > 2; n--)
        add(&w->text, blanks[random_below(&w->seed, w->is_strict ? 6 : COUNT_OF(blanks))]);
}

static void add_wild_value(wild *w, int depth, bool is_overridden);

/* A key may come twice. Its first value is not in the document then, so none of it is replaced. */
static void add_wild_entries(wild *w, int depth, bool is_object, bool is_overridden) {
    static const char *const keys[] = {
        "\"\"",        "\"//\"", "\"\\u0024link\"",      "\"a\\\"]\"",
        "\"\\u0061\"", "\"é\"",  "\"a rather long key\""};
    const size_t count = random_below(&w->seed, 6);
    const size_t first_key = random_below(&w->seed, COUNT_OF(keys));
    const bool repeats = is_object && count > 1 && random_below(&w->seed, 4) == 0;
    for (size_t i = 0; i < count; i++) {
        if (is_object) {
            add_blanks(w);
            add(&w->text, keys[(first_key + (repeats && i + 1 == count ? 0 : i)) % COUNT_OF(keys)]);
            add_blanks(w);
            add(&w->text, ":");
        }
        add_wild_value(w, depth - 1, is_overridden || (repeats && i == 0));
        if (i + 1 < count || (!w->is_strict && random_below(&w->seed, 3) == 0))
            add(&w->text, ",");
    }
    add_blanks(w);
}

/* Each string has a bad escape for a path, so that no object is a link. */
static void add_wild_value(wild *w, int depth, bool is_overridden) {
    static const char *const scalars[] = {"0",
                                          "0",
                                          "1.10",
                                          "1e3",
                                          "-0",
                                          "1E+400",
                                          "true",
                                          "null",
                                          "\"~\\u00e9\\/\"",
                                          "\"~/* [\\\\\""};
    add_blanks(w);
    if (depth > 0 && random_below(&w->seed, DEPTH + 1) <= (size_t)depth) {
        const bool is_object = depth == DEPTH || random_below(&w->seed, 2) == 0;
        add(&w->text, is_object ? "{" : "[");
        add_wild_entries(w, depth, is_object, is_overridden);
        add(&w->text, is_object ? "}" : "]");
    } else {
        const char *const scalar = PICK(&w->seed, scalars);
        add(&w->text, !is_overridden && ++w->scalars == w->replaced ? w->replacement : scalar);
    }
    add_blanks(w);
}

static wild wild_text(uint64_t seed, size_t replaced, const char *replacement) {
    wild w = {
        .seed = seed, .is_strict = seed % 3 == 0, .replaced = replaced, .replacement = replacement};
    add(&w.text, seed % 5 == 0 ? "\xef\xbb\xbf" : "");
    add_wild_value(&w, DEPTH, false);
    return w;
}

static void one_changed_scalar_changes_its_bytes_alone(void **state) {
    (void)state;
    static const char *const replacements[] = {"0", "true", "null", "\"~\\n\"", "2.5"};
    for (uint64_t round = 1; round <= ROUNDS; round++) {
        uint64_t seed = round;
        wild old = wild_text(round, 0, NULL);
        wild changed =
            wild_text(round, 1 + random_below(&seed, old.scalars + 1), PICK(&seed, replacements));
        const state_value a = value_in(&old.text, STATE_JSON_RELAXED);
        const state_value b = value_in(&changed.text, STATE_JSON_RELAXED);
        assert_rewrites(&old.text, state_equal(a, b) ? &old.text : &changed.text);
        state_release(a);
        state_release(b);
        VECTOR_FREE(&old.text);
        VECTOR_FREE(&changed.text);
    }
}

/* Replaces the text with one for `v`, which strict text must stay strict for. */
static void rewrite_and_read_back(wild *w, state_value v) {
    buffer text = {0};
    state_value again;
    assert_ok(json_rewrite(buffer_span(&w->text), v, 0, &text));
    if (parse_exactly(text.items, text.count, w->is_strict ? 0 : STATE_JSON_RELAXED, &again) !=
            STATE_OK ||
        !state_equal(again, v))
        fail_msg("from\n%s\ncame\n%s", w->text.items, text.items);
    state_release(again);
    VECTOR_FREE(&w->text);
    w->text = text;
}

static void whatever_is_saved_reads_back(void **state) {
    (void)state;
    for (uint64_t round = 1; round <= ROUNDS; round++) {
        uint64_t seed = round;
        wild w = wild_text(round, 0, NULL);
        wild other = wild_text(round + ROUNDS, 0, NULL);
        state_value v = value_in(&w.text, STATE_JSON_RELAXED);
        for (int step = 0; step < 3; step++) {
            state_value edited;
            assert_ok(state_produce(v, edit_at_random, &seed, &edited));
            state_release(v);
            v = edited;
            rewrite_and_read_back(&w, v);
        }
        rewrite_and_read_back(&other, v);
        state_release(v);
        VECTOR_FREE(&w.text);
        VECTOR_FREE(&other.text);
    }
}

/* Tidy layouts: one style throughout, and comments that belong to entries. */

typedef struct {
    const char *indent, *line_end, *colon;
    bool has_trailing_commas;
    size_t entries; /* so far, which makes each differ from all others */
    size_t omitted;
    bool omitted_is_plain; /* it is a scalar without comments */
    buffer text;
} tidy;

static void start_line(tidy *t, int depth) {
    add(&t->text, t->line_end);
    for (int i = depth; i < DEPTH; i++)
        add(&t->text, t->indent);
}

static void add_numbered(tidy *t, const char *before, size_t number, const char *after) {
    add(&t->text, before);
    assert_ok(buffer_append_number(&t->text, number));
    add(&t->text, after);
}

static void add_tidy_container(tidy *t, uint64_t *seed, int depth, bool is_inline);

/* Writes the entry even if it is to be omitted, so that the seed goes on as it would. */
static void add_tidy_entry(tidy *t, uint64_t *seed, int depth, bool is_object, bool is_inline,
                           bool is_last) {
    const size_t number = ++t->entries;
    const size_t start = t->text.count;
    const size_t comments = is_inline ? 0 : random_below(seed, 8);
    const bool nests = depth > 1 && random_below(seed, 3) == 0;
    if (!is_inline)
        start_line(t, depth - 1);
    if (comments == 1 || comments == 3) {
        add_numbered(t, "// above ", number, "");
        start_line(t, depth - 1);
    }
    if (is_object) {
        add_numbered(t, "\"k", number, "\"");
        add(&t->text, t->colon);
    }
    if (nests)
        add_tidy_container(t, seed, depth - 1, is_inline || random_below(seed, 2) == 0);
    else
        add_numbered(t, "", number, "");
    if (!is_last || (t->has_trailing_commas && !is_inline))
        add(&t->text, is_inline ? ", " : ",");
    if (comments == 2 || comments == 3)
        add_numbered(t, comments == 2 ? " /* by " : "  // by ", number, comments == 2 ? " */" : "");
    if (number == t->omitted) {
        buffer_truncate(&t->text, start);
        t->omitted_is_plain = !nests && (comments == 0 || comments > 3);
    }
}

static void add_tidy_container(tidy *t, uint64_t *seed, int depth, bool is_inline) {
    const bool is_object = random_below(seed, 2) == 0;
    const size_t count = 3 + random_below(seed, 3);
    add(&t->text, is_object ? "{" : "[");
    for (size_t i = 0; i < count; i++) {
        /* The entry before an omitted last one is the last, and only a trial shows which. */
        bool is_last = i + 1 == count;
        if (i + 2 == count) {
            uint64_t ahead = *seed;
            tidy trial = *t;
            trial.text = (buffer){0};
            add_tidy_entry(&trial, &ahead, depth, is_object, is_inline, false);
            is_last = trial.entries + 1 == t->omitted;
            VECTOR_FREE(&trial.text);
        }
        add_tidy_entry(t, seed, depth, is_object, is_inline, is_last);
    }
    if (!is_inline)
        start_line(t, depth);
    add(&t->text, is_object ? "}" : "]");
}

static tidy tidy_text(uint64_t seed, size_t omitted) {
    static const char *const indents[] = {"  ", "    ", "\t", ""};
    static const char *const line_ends[] = {"\n", "\r\n", "\r"};
    static const char *const colons[] = {": ", ":", " : "};
    tidy t = {.omitted = omitted};
    t.indent = PICK(&seed, indents);
    t.line_end = PICK(&seed, line_ends);
    t.colon = PICK(&seed, colons);
    t.has_trailing_commas = random_below(&seed, 2) == 0;
    add_tidy_container(&t, &seed, DEPTH, false);
    return t;
}

static void an_entry_goes_and_comes_as_if_it_were_typed(void **state) {
    (void)state;
    size_t insertions = 0;
    for (uint64_t round = 1; round <= ROUNDS; round++) {
        uint64_t seed = round + ROUNDS;
        tidy whole = tidy_text(round, 0);
        tidy part = tidy_text(round, 1 + random_below(&seed, whole.entries));
        assert_rewrites(&whole.text, &part.text);
        if (part.omitted_is_plain)
            assert_rewrites(&part.text, &whole.text);
        insertions += part.omitted_is_plain;
        VECTOR_FREE(&whole.text);
        VECTOR_FREE(&part.text);
    }
    assert_true(insertions > ROUNDS / 4);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(one_changed_scalar_changes_its_bytes_alone),
        TEST(whatever_is_saved_reads_back),
        TEST(an_entry_goes_and_comes_as_if_it_were_typed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
