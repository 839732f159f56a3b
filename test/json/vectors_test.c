/* The reader's vectors and its guesses at keys, against its plain code. */
#include "base/utf8.h"
#include "support/readers.h"
#include "support/support.h"
#include "json/known_keys.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static char text[1 << 21];
static size_t length;

STATE_PRINTF(1, 2) static void add(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    length += (size_t)vsnprintf(text + length, sizeof text - length, format, arguments);
    va_end(arguments);
    assert_true(length < sizeof text);
}

/* Keys are not learnt near the end of a text. */
static void add_padding(void) {
    add("%1100s", "");
}

static void check_text(unsigned flags) {
    const char *const difference = readers_differ((span){text, length}, flags);
    if (difference != NULL)
        fail_msg("flags %u: %s", flags, difference);
}

static state_value parse_text(void) {
    state_value v;
    check_text(0);
    assert_ok(state_parse(text, length, 0, &v));
    return keep(v);
}

static void check_utf8(span bytes) {
    const size_t expected = utf8_valid_length(bytes);
    for (vector_width width = widest_vectors(); width != VECTORS_NONE; width--)
        assert_int_equal(valid_text_length(bytes, width), expected);
}

static void the_usual_machines_have_vectors(void **state) {
    (void)state;
#if defined(__x86_64__) || defined(__AARCH64EL__)
    assert_int_not_equal(widest_vectors(), VECTORS_NONE);
#else
    skip();
#endif
}

static void utf8_is_judged_alike_after_every_pair_of_bytes(void **state) {
    (void)state;
    static const char *const tails[] = {"aa", "\x80z", "\xbf\xbf", "\x80\xc0"};
    char bytes[160];
    memset(bytes, 'a', sizeof bytes);
    for (unsigned pair = 0; pair <= 0xffff; pair++) {
        char *const at = bytes + 68 + pair % 5; /* around the end of the first block */
        at[0] = (char)(pair >> 8);
        at[1] = (char)pair;
        for (size_t i = 0; i < COUNT_OF(tails); i++) {
            memcpy(at + 2, tails[i], 2);
            check_utf8((span){bytes, sizeof bytes});
        }
        memset(at, 'a', 4);
    }
}

static void utf8_is_judged_alike_at_every_place_and_length(void **state) {
    (void)state;
    static const char *const fillers[] = {"a", "\xc3\xa9", "\xe2\x82\xac", "\xf0\x9f\x98\x80"};
    static const char *const pieces[] = {"",         "\x80",         "\xc3",
                                         "\xe2\x82", "\xf0\x9f\x98", "\xf4\x8f\xbf\xbf"};
    for (size_t f = 0; f < COUNT_OF(fillers); f++) {
        for (length = 0; length < 210;)
            add("%s", fillers[f]);
        for (size_t size = 1; size <= length; size++) {
            char *const bytes = malloc(size);
            for (size_t place = 0; place < size; place++) {
                for (size_t p = 0; p < COUNT_OF(pieces); p++) {
                    memcpy(bytes, text, size);
                    memcpy(bytes + place, pieces[p], MIN(strlen(pieces[p]), size - place));
                    check_utf8((span){bytes, size});
                }
            }
            free(bytes);
        }
    }
}

static void strings_of_every_length_stop_at_the_same_byte(void **state) {
    (void)state;
    static const char *const pieces[] = {"",   "\\n", "\\u00e9", "\\q",  "\t",      "\x1f",
                                         "\"", " !#", "[]",      "\x7f", "\xc2\xa2"};
    static const int distances[] = {0, 14, 31, 40};
    for (int before = 0; before < 70; before++) {
        for (size_t p = 0; p < COUNT_OF(pieces); p++) {
            for (size_t d = 0; d < COUNT_OF(distances); d++) {
                length = 0;
                add("{\"%.*d%s\":", before, 0, pieces[p]);
                add("0}%*s", distances[d], "");
                check_text(0);
                length = 0;
                add("[\"%.*d%s\"]%*s", before, 0, pieces[p], distances[d], "");
                check_text(0);
            }
        }
    }
}

/* The bytes after a short string must not stay in its slot, where they would count. */
static void short_strings_equal_their_literals(void **state) {
    (void)state;
    static const char letters[] = "abcdefghijklmnopq";
    for (int size = 0; size < (int)sizeof letters; size++) {
        length = 0;
        add("[\"%.*s\",\"%s%s\"]", size, letters, letters, letters);
        assert_true(state_equal(state_at(parse_text(), 0), state_string_n(letters, (size_t)size)));
    }
}

/* Mostly the usual key and spacing for its place, so that guesses are right and then wrong. */
static void add_value(uint64_t *seed, unsigned depth, const char *space) {
    static const char *const scalars[] = {
        "1", "-2.5", "true", "null", "\"a\"", "\"\\t\"", "\"longer than any slot\""};
    static const char *const keys[] = {
        "id", "name",        "a key that is longer than two vectors are",    "\\u0069d", "i",
        "",   "\\u0024link", "a key that is longer than two vectors are not"};
    const size_t kind =
        depth == 0 ? 0 : random_below(seed, depth < 4 ? 6 : 1) + (depth < 4 ? 0 : 2);
    if (kind >= 2) {
        add("%s", scalars[random_below(seed, COUNT_OF(scalars))]);
        return;
    }
    const size_t count = random_below(seed, 5);
    add(kind == 0 ? "{" : "[");
    for (size_t i = 0; i < count; i++) {
        add("%s%s", i > 0 ? "," : "", random_below(seed, 30) == 0 ? "\t" : space);
        const size_t key = random_below(seed, 4) == 0 ? random_below(seed, COUNT_OF(keys)) : i;
        if (kind == 0)
            add("\"%s\":%s", keys[key], random_below(seed, 30) == 0 ? "  " : " ");
        add_value(seed, depth + 1, space);
    }
    add("%s%c", space, kind == 0 ? '}' : ']');
}

static void records_read_alike_when_whole_damaged_and_cut(void **state) {
    (void)state;
    static const char *const spaces[] = {"", " ", "\n    ", "/* , */", "// }\n"};
    static const char damage[] = "{}[]:,\"\\ /\n1\x80";
    uint64_t seed = 1;
    for (size_t round = 0; round < 150; round++) {
        const char *const space = spaces[round % COUNT_OF(spaces)];
        const unsigned flags = *space == '/' || round % 7 == 0 ? STATE_JSON_RELAXED : 0;
        length = 0;
        for (int i = 0; i < 60; i++) {
            add(i == 0 ? "[" : ",");
            add_value(&seed, 0, space);
        }
        add("]");
        const size_t content = length;
        add_padding();
        state_value v;
        assert_ok(state_parse(text, length, flags, &v));
        state_release(v);
        check_text(flags);
        check_text(flags | STATE_JSON_UNIQUE_KEYS);
        for (int i = 0; i < 8; i++) {
            char *const at = text + random_below(&seed, content);
            const char was = *at;
            *at = damage[random_below(&seed, sizeof damage - 1)];
            check_text(flags);
            *at = was;
        }
        length = content - random_below(&seed, 200);
        check_text(flags);
    }
}

static void a_key_that_made_no_link_may_make_one_later(void **state) {
    (void)state;
    length = 0;
    for (int i = 0; i < 10; i++)
        add("%c{\"\\u0024link\":%s}", i == 0 ? '[' : ',', i < 9 ? "1" : "\"/0\"");
    add("]");
    add_padding();
    assert_int_equal(state_type_of(state_at(parse_text(), 9)), STATE_TYPE_LINK);
}

static void guessed_keys_stop_at_the_limit_of_nesting(void **state) {
    (void)state;
    length = 0;
    for (int i = 0; i <= STATE_MAX_DEPTH; i++)
        add("{\"a\":");
    add_padding();
    check_text(0);
    assert_int_equal(state_last_error()->status, STATE_ERR_LIMIT);
}

static void add_records(int records, int keys) {
    length = 0;
    for (int i = 0; i < records; i++) {
        add(i == 0 ? "[" : ",");
        for (int k = 0; k < keys; k++)
            add("%c\"k%d\":%d", k == 0 ? '{' : ',', k, i + k);
        add(",\"last\":\"longer than any slot\"}");
    }
    add("]");
    add_padding();
}

/* The later of these share their shapes and their index with a model. */
static void wide_objects_can_be_searched_and_edited_one_by_one(void **state) {
    (void)state;
    static const int widths[] = {15, 16, 40, 63, 64, 100};
    for (size_t w = 0; w < COUNT_OF(widths); w++) {
        add_records(110, widths[w]);
        state_store *s;
        assert_ok(state_new(parse_text(), &s));
        assert_ok(state_remove(s, "/108/k3"));
        assert_ok(state_set(s, "/108/new", state_int(1)));
        const state_value root = snapshot_of(s);
        state_free(s);
        for (int k = 0; k < widths[w]; k++) {
            char key[16];
            snprintf(key, sizeof key, "k%d", k);
            assert_int_equal(state_as_int(state_field(state_at(root, 109), key)), 109 + k);
            assert_int_equal(state_as_int(state_field(state_at(root, 108), key)),
                             k == 3 ? 0 : 108 + k);
        }
        assert_int_equal(state_type_of(state_get(root, "/109/new")), STATE_TYPE_MISSING);
    }
}

/* The tree fills up and is cleared inside objects whose own keys were guessed. */
static void more_keys_than_can_be_known(void **state) {
    (void)state;
    length = 0;
    for (int i = 0; i < KNOWN_KEYS_MAX + 200; i++)
        add("%c{\"a\":1,\"b\":[{\"key %d\":\"%600s\"}],\"c\":2}", i == 0 ? '[' : ',', i, "");
    add("]");
    parse_text();
}

static void each_allocation_may_fail_among_guesses(void **state) {
    (void)state;
    static const int widths[] = {2, 17};
    for (size_t w = 0; w < COUNT_OF(widths); w++) {
        add_records(24, widths[w]);
        bool failed = true;
        for (size_t successes = 0; failed; successes++) {
            state_value v;
            fail_allocation(successes, false);
            const state_status status = state_parse(text, length, 0, &v);
            failed = stop_failing();
            assert_status(failed ? STATE_ERR_NOMEM : STATE_OK, status);
            state_release(v);
            assert_int_equal(live_bytes(), 0);
        }
    }
}

static void real_files_read_alike(void **state) {
    (void)state;
    FILE *file = fopen("/usr/share/iso-codes/json/iso_3166-2.json", "rb");
    if (file == NULL) {
        skip();
        return;
    }
    length = fread(text, 1, sizeof text, file);
    fclose(file);
    parse_text();
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(the_usual_machines_have_vectors),
        TEST(utf8_is_judged_alike_after_every_pair_of_bytes),
        TEST(utf8_is_judged_alike_at_every_place_and_length),
        TEST(strings_of_every_length_stop_at_the_same_byte),
        TEST(short_strings_equal_their_literals),
        TEST(records_read_alike_when_whole_damaged_and_cut),
        TEST(a_key_that_made_no_link_may_make_one_later),
        TEST(guessed_keys_stop_at_the_limit_of_nesting),
        TEST(wide_objects_can_be_searched_and_edited_one_by_one),
        TEST(more_keys_than_can_be_known),
        TEST(each_allocation_may_fail_among_guesses),
        TEST(real_files_read_alike),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
