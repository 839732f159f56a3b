/*
 * The input is a format, and after a NUL a JSON text to unpack with it. C cannot make up a list of
 * arguments while it runs, so this fills the fields itself. What it expects comes from the text of
 * the format, never from the fields.
 */
#include "target.h"

#include "model/plain.h"

#include "pack/format.h"

#include <limits.h>
#include <string.h>

enum { UNTOUCHED = -77 };

/* Field number n has this key, so that keys repeat and a document can have them. */
static const char *key_number(size_t n) {
    static const char *const keys[] = {"a", "b", "c/~", "", "a long key"};
    return keys[n % COUNT_OF(keys)];
}

static char *without_separators(const char *format) {
    char *bare = take(SCRATCH, strlen(format) + 1);
    for (char *to = bare; *format != '\0'; format++)
        if (strchr(" \t\r\n:,", *format) == NULL)
            *to++ = *format;
    return bare;
}

/* The grammar, from the inside out: each innermost container is rewritten to `n`. */
static bool is_well_formed(const char *format, format_use use) {
    char *text = without_separators(format);
    const char *letters = "siIfbno";
    for (;;) {
        const size_t close = strcspn(text, "]}");
        size_t open = close;
        while (open > 0 && strchr("[{", text[open - 1]) == NULL)
            open--;
        const bool is_last = text[close] == '\0';
        const bool keyed = text[close] == '}';
        if (is_last ? open > 0 : open == 0 || text[open - 1] != (keyed ? '{' : '['))
            return false;

        const bool exact = !is_last && use == FORMAT_UNPACK && text[close - 1] == '!';
        size_t values = 0;
        for (size_t i = open; i < close - exact; i++, values++) {
            if (keyed && text[i++] != 's')
                return false;
            i += keyed && use == FORMAT_UNPACK && text[i] == '?';
            if (strchr(letters, text[i]) == NULL)
                return false;
            i += use == FORMAT_PACK && strchr("so", text[i]) != NULL && text[i + 1] == '?';
        }
        if (is_last)
            return values == 1;
        text[open - 1] = 'n';
        memmove(text + open, text + close + 1, strlen(text + close));
    }
}

typedef struct {
    const char *at;     /* in a format that is well formed and has no separators */
    size_t number;      /* of the next field */
    state_value *found; /* for each field */
    bool matches;
} matcher;

static bool letter_takes(char letter, state_value v) {
    const char *text;
    int64_t integer;
    double real;
    switch (letter) {
    case 's':
        return state_to_string(v, &text, NULL) == STATE_OK;
    case 'i':
    case 'I':
        return state_to_int(v, &integer) == STATE_OK &&
               (letter == 'I' || (integer >= INT_MIN && integer <= INT_MAX));
    case 'f':
        return state_to_double(v, &real) == STATE_OK;
    case 'o':
        return state_type_of(v) != STATE_TYPE_MISSING;
    default:
        return state_type_of(v) == (letter == 'b'   ? STATE_TYPE_BOOL
                                    : letter == 'n' ? STATE_TYPE_NULL
                                    : letter == '[' ? STATE_TYPE_ARRAY
                                                    : STATE_TYPE_OBJECT);
    }
}

static void match(matcher *m, state_value v, bool excused) {
    const char letter = *m->at++;
    m->found[m->number++] = v;
    m->matches &= excused || letter_takes(letter, v);
    if (letter != '[' && letter != '{')
        return;
    size_t taken = 0;
    for (unsigned keys_seen = 0; strchr("!]}", *m->at) == NULL;) {
        if (letter == '[') {
            match(m, state_at(v, taken++), excused);
            continue;
        }
        const bool optional = *++m->at == '?';
        const state_value member = state_field(v, key_number(m->number));
        const bool present = state_type_of(member) != STATE_TYPE_MISSING;
        const unsigned bit = 1U << m->number % 5;
        m->at += optional;
        taken += present && (keys_seen & bit) == 0;
        keys_seen |= bit;
        match(m, member, excused || (optional && !present));
    }
    if (*m->at++ == '!') {
        m->at++;
        m->matches &= excused || state_length(v) == taken;
    }
}

typedef struct {
    const char *string;
    int integer;
    int64_t wide;
    double real;
    state_value value;
} targets;

static void aim(format_field *field, targets *t) {
    *t = (targets){NULL, UNTOUCHED, UNTOUCHED, UNTOUCHED, state_missing()};
    if (field->letter == 's')
        field->target.string = &t->string;
    else if (field->letter == 'I')
        field->target.wide = &t->wide;
    else if (field->letter == 'f')
        field->target.real = &t->real;
    else if (field->letter == 'o')
        field->target.value = &t->value;
    else
        field->target.integer = &t->integer;
}

/* Whether the targets hold `v`, or are untouched if that is missing. */
static bool hold(const targets *t, char letter, state_value v) {
    if (state_type_of(v) == STATE_TYPE_MISSING)
        letter = 'n';
    const int64_t integer = letter == 'b' ? state_as_bool(v) : state_as_int(v);
    return t->string == (letter == 's' ? state_as_string(v) : NULL) &&
           t->integer == (letter == 'i' || letter == 'b' ? integer : UNTOUCHED) &&
           t->wide == (letter == 'I' ? integer : UNTOUCHED) &&
           t->real == (letter == 'f' ? state_as_double(v) : UNTOUCHED) &&
           (letter == 'o' ? state_same(t->value, v)
                          : state_type_of(t->value) == STATE_TYPE_MISSING);
}

/* Reads the format, and gives each field its key. False if it was rightly refused. */
static bool read_fields(const char *format, format_use use, format_fields *fields) {
    const state_status status = format_read(format, use, fields);
    EXPECT(status == STATE_ERR_LIMIT ? strlen(format) > STATE_MAX_DEPTH
                                     : (status == STATE_OK) == is_well_formed(format, use),
           "reading %s gave status %d", format, status);
    if (status != STATE_OK)
        expect_explained(status);
    for (size_t i = 0; i < fields->count; i++)
        fields->items[i].key = key_number(i);
    return status == STATE_OK;
}

static void check_unpacking(const char *format, state_value v) {
    format_fields fields;
    if (read_fields(format, FORMAT_UNPACK, &fields)) {
        matcher m = {without_separators(format), 0, take(SCRATCH, strlen(format) * sizeof v), true};
        match(&m, v, false);
        EXPECT(m.number == fields.count, "%s has %zu fields", format, fields.count);
        targets *all = take(SCRATCH, fields.count * sizeof *all);
        for (size_t i = 0; i < fields.count; i++)
            aim(&fields.items[i], &all[i]);

        const state_status status = fields_unpack(&fields, v);
        EXPECT((status == STATE_OK) == m.matches, "unpacking %s gave status %d", format, status);
        if (status != STATE_OK)
            expect_explained(status);
        for (size_t i = 0; i < fields.count; i++)
            EXPECT(hold(&all[i], fields.items[i].letter, m.matches ? m.found[i] : state_missing()),
                   "target %zu of %s is wrong", i, format);
    }
    VECTOR_FREE(&fields);
}

static state_value argument_for(char letter, size_t number) {
    if (letter == 'b' || letter == 'n')
        return letter == 'b' ? state_bool(number % 2 == 0) : state_null();
    return letter == 's' ? state_string(key_number(number)) : state_int((int64_t)number);
}

/* What a format that is well formed and has no separators should pack to. */
static plain *expected_of(const char **at, size_t *number) {
    const char letter = *(*at)++;
    const state_value argument = argument_for(letter, (*number)++);
    *at += **at == '?';
    if (letter != '[' && letter != '{')
        return plain_of(argument, SCRATCH);
    plain *container = plain_new(letter == '[' ? STATE_TYPE_ARRAY : STATE_TYPE_OBJECT);
    while (**at != ']' && **at != '}') {
        const word *key = letter == '{' ? word_of(key_number(*number)) : NULL;
        *at += key != NULL;
        plain *earlier = key != NULL ? plain_child(container, key, 0) : NULL;
        if (earlier != NULL)
            plain_detach(earlier);
        plain_append(container, key, expected_of(at, number));
    }
    ++*at;
    return container;
}

static void check_packing(const char *format) {
    format_fields fields;
    if (read_fields(format, FORMAT_PACK, &fields)) {
        for (size_t i = 0; i < fields.count; i++)
            fields.items[i].value = argument_for(fields.items[i].letter, i);
        state_value packed;
        EXPECT_OK(fields_pack(&fields, &packed));
        const char *at = without_separators(format);
        EXPECT_EQUAL(expected_of(&at, &(size_t){0}), packed);
        check_unpacking(format, packed);
        state_release(packed);
    }
    VECTOR_FREE(&fields);
}

void fuzz(const uint8_t *data, size_t size) {
    char *format = memcpy(take(SCRATCH, size + 1), data, size);
    const size_t skipped = MIN(strlen(format) + 1, size);
    STATE_AUTO state_value document = state_missing();
    (void)state_parse(format + skipped, size - skipped, 0, &document);
    check_packing(format);
    check_unpacking(format, document);
}
