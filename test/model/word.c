#include "model/word.h"

#include <string.h>

static const word *words[1 << 12];

static size_t index_spelled(const char *text, size_t length) {
    if (length == 0 || (length > 1 && text[0] == '0'))
        return NOT_AN_INDEX;
    size_t index = 0;
    for (size_t i = 0; i < length; i++) {
        if (text[i] < '0' || text[i] > '9')
            return NOT_AN_INDEX;
        if (index < SIZE_MAX / 100) /* beyond that it is past the end of any array */
            index = index * 10 + (size_t)(text[i] - '0');
    }
    return index;
}

const word *word_n(const char *text, size_t length) {
    size_t hash = length;
    for (size_t i = length > 32 ? length - 32 : 0; i < length; i++)
        hash = hash * 31 + (unsigned char)text[i];
    const word **first = &words[hash % COUNT_OF(words)];
    for (const word *w = *first; w != NULL; w = w->next)
        if (w->length == length && memcmp(w->text, text, length) == 0)
            return w;
    word *w = take(LASTING, sizeof *w + length + 1);
    *w = (word){*first, index_spelled(text, length), length};
    memcpy(w->text, text, length);
    *first = w;
    return w;
}

const word *word_of(const char *text) {
    return word_n(text, strlen(text));
}

const word *word_of_index(size_t index) {
    char digits[24];
    char *first = digits + sizeof digits;
    do
        *--first = (char)('0' + index % 10);
    while ((index /= 10) > 0);
    return word_n(first, (size_t)(digits + sizeof digits - first));
}

void forget_words(void) {
    memset(words, 0, sizeof words);
}

bool word_has_nul(const word *w) {
    return strlen(w->text) != w->length;
}

static const trail *prepend(const word *key, const trail *rest) {
    trail *t = take(SCRATCH, sizeof *t);
    *t = (trail){key, rest};
    return t;
}

const trail *trail_join(const trail *first, const trail *second) {
    return first == NULL ? second : prepend(first->key, trail_join(first->next, second));
}

const trail *trail_add(const trail *t, const word *key) {
    return trail_join(t, prepend(key, NULL));
}

bool trail_has_nul(const trail *t) {
    return t != NULL && (word_has_nul(t->key) || trail_has_nul(t->next));
}

static bool parse_segments(const char *at, const char *end, char *key, const trail **out) {
    size_t length = 0;
    for (; at < end && *at != '/'; at++) {
        if (*at != '~')
            key[length++] = *at;
        else if (++at < end && (*at == '0' || *at == '1'))
            key[length++] = "~/"[*at - '0'];
        else
            return false;
    }
    const word *first = word_n(key, length);
    const trail *rest = NULL;
    if (at < end && !parse_segments(at + 1, end, key, &rest))
        return false;
    *out = prepend(first, rest);
    return true;
}

bool trail_parse(const word *text, const trail **out) {
    *out = NULL;
    return text->length == 0 ||
           parse_segments(text->text + (text->text[0] == '/'), text->text + text->length,
                          take(SCRATCH, text->length), out);
}

/* The byte at place n of `special` becomes `~n`. */
static char *escape(char *out, const word *key, const char *special) {
    for (size_t i = 0; i < key->length; i++) {
        const char *found = key->text[i] != '\0' ? strchr(special, key->text[i]) : NULL;
        if (found != NULL) {
            *out++ = '~';
            *out++ = (char)('0' + (found - special));
        } else {
            *out++ = key->text[i];
        }
    }
    return out;
}

const word *trail_pointer(const trail *t) {
    size_t size = 1;
    for (const trail *step = t; step != NULL; step = step->next)
        size += 1 + 2 * step->key->length;
    char *const text = take(SCRATCH, size);
    char *end = text;
    for (; t != NULL; t = t->next) {
        *end++ = '/';
        end = escape(end, t->key, "~/");
    }
    return word_n(text, (size_t)(end - text));
}

const char *pattern_segment(const word *key) {
    char *text = take(SCRATCH, 2 * key->length + 1);
    escape(text, key, "~/:*");
    return text;
}
