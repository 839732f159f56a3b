/* Words are the model's keys and strings. There is one of each, so they compare by address. */
#ifndef MODEL_WORD_H
#define MODEL_WORD_H

#include "model/trial.h"

#define NOT_AN_INDEX SIZE_MAX

typedef struct word {
    const struct word *next; /* with the same hash */
    size_t index;            /* the number that it spells as RFC 6901 would, or NOT_AN_INDEX */
    size_t length;
    char text[]; /* NUL-terminated */
} word;

/* They last until the trial ends. */
const word *word_n(const char *text, size_t length);
const word *word_of(const char *text);
const word *word_of_index(size_t index);
void forget_words(void);

bool word_has_nul(const word *w);

/* A path is a list of words. NULL is the empty one. */
typedef struct trail {
    const word *key;
    const struct trail *next;
} trail;

const trail *trail_join(const trail *first, const trail *second);
const trail *trail_add(const trail *t, const word *key);
bool trail_has_nul(const trail *t);

/* False if the text is malformed. The leading slash is optional. */
bool trail_parse(const word *text, const trail **out);

/* As an RFC 6901 pointer. */
const word *trail_pointer(const trail *t);

/* One segment of a pattern or a compiled path that stands for just this key. */
const char *pattern_segment(const word *key);

#endif
