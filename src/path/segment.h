/* One step of a path or a pattern. */
#ifndef PATH_SEGMENT_H
#define PATH_SEGMENT_H

#include "base/buffer.h"
#include "value/value.h"

/* What a segment means to an array, where that is not an index. */
#define INDEX_NONE SIZE_MAX
#define INDEX_LENGTH (SIZE_MAX - 1) /* `length` */
#define INDEX_END (SIZE_MAX - 2)    /* `-` */
#define INDEX_MAX (SIZE_MAX - 3)    /* stands for every larger number too */

typedef enum {
    SEGMENT_KEY,
    SEGMENT_NUMBER,  /* a bound integer: `index` alone is set, until segment_spell() */
    SEGMENT_ESCAPED, /* too long for a path_reader to unescape: the text is still as in the path */
    SEGMENT_PARAM,   /* `:name`, with the name as its key */
    SEGMENT_ANY,     /* `*` */
    SEGMENT_DEEP     /* `**` */
} segment_kind;

typedef struct {
    hashed_key key; /* unescaped */
    size_t index;
    segment_kind kind;
} segment;

/* What leads from a container to a child: a key, or an index if the key's text is NULL. */
typedef struct {
    hashed_key key;
    size_t index;
} path_step;

static inline path_step step_to_item(size_t index) {
    return (path_step){.index = index};
}

static inline path_step step_to_member(hashed_key key) {
    return (path_step){key, INDEX_NONE};
}

static inline bool step_is_key(const path_step *step) {
    return step->key.text.bytes != NULL;
}

/* An index as RFC 6901 spells it, or INDEX_NONE. */
size_t parse_index(span text) FOR_PARTS(parse_index);

/* The same, or else INDEX_LENGTH or INDEX_END. */
size_t parse_index_or_name(span text);

/* A key that may also be an index, but never `length` or `-`. */
segment segment_of_key(span key);

/* The key that an index spells, in `digits`. */
hashed_key key_of_index(size_t index, char digits[DECIMAL_SIZE]);

/* Gives a SEGMENT_NUMBER its key, spelled in `digits`. */
void segment_spell(segment *s, char digits[DECIMAL_SIZE]);

/* Unescapes well-formed text into `out`, which has room for `escaped`. Returns the length. */
size_t pointer_unescape(span escaped, char *out);

/* Whether well-formed text unescapes to `key`. */
bool pointer_spells(span escaped, span key);

/* What a key, a number or an escaped segment names in any value, or missing. Follows no link. */
state_value segment_get(state_value from, const segment *s);

/* Append a slash and one segment, escaped as in RFC 6901. */
state_status pointer_append_key(buffer *pointer, span key) FOR_PARTS(pointer_append_key);
state_status pointer_append_index(buffer *pointer, size_t index) FOR_PARTS(pointer_append_index);
state_status pointer_append(buffer *pointer, const segment *s);

static inline state_status pointer_append_step(buffer *pointer, const path_step *step) {
    return step_is_key(step) ? pointer_append_key(pointer, step->key.text)
                             : pointer_append_index(pointer, step->index);
}

#endif
