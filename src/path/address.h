/* Paths as callers give them, text or compiled, and a reader of their segments that allocates
 * nothing. */
#ifndef PATH_ADDRESS_H
#define PATH_ADDRESS_H

#include "path/pattern.h"

/* A path as a caller gave it. */
typedef struct {
    span text;
    const state_path *compiled; /* in place of the text */
    state_value args;
    bool strict; /* RFC 6901 alone: a leading slash, no `length`, no links, no created parents */
} address;

static inline address address_of_text(const char *path) {
    return (address){.text = {path, path != NULL ? strlen(path) : 0}};
}

/* The same in place. An assignment would load as one the two words that it has just stored. */
static inline void address_set_text(address *a, const char *path) {
    *a = (address){0};
    a->text.length = path != NULL ? strlen(path) : 0;
    a->text.bytes = path;
}

static inline address address_of_path(const state_path *path, state_value args) {
    return (address){.compiled = path, .args = {{args.opaque[0], args.opaque[1]}}};
}

static inline address address_of_pointer(span pointer) {
    return (address){.text = pointer, .strict = true};
}

enum { PATH_SCRATCH = 1024 };

/* Large: keep it out of recursive frames. */
typedef struct {
    const address *address;
    size_t next, end; /* offsets into the text, or numbers of compiled segments */
    size_t ordinal;   /* of the next parameter */
    segment current;
    char scratch[PATH_SCRATCH];
} path_reader;

/* STATE_ERR_PATH: it is malformed. STATE_ERR_ARGUMENT: it is NULL, or its arguments do not fit. */
state_status path_begin(path_reader *r, const address *a);

/* path_begin() of an address that is known to be good. */
static inline void path_rewind(path_reader *r, const address *a) {
    r->address = a;
    r->ordinal = 0;
    if (a->compiled != NULL) {
        r->next = 0;
        r->end = a->compiled->count;
    } else {
        /* `end` is past a slash that the last segment is taken to have after it. */
        r->next = a->text.length > 0 && a->text.bytes[0] == '/';
        r->end = a->text.length + (a->text.length > 0);
    }
}

static inline bool path_done(const path_reader *r) {
    return r->next >= r->end;
}

const segment *path_next_of_text(path_reader *r);
const segment *path_bind(path_reader *r, const segment *param);

/* The next segment, which lasts until the call after. The path is not done. */
static inline const segment *path_next(path_reader *r) {
    if (r->address->compiled == NULL)
        return path_next_of_text(r);
    const segment *s = &r->address->compiled->segments[r->next++];
    return s->kind == SEGMENT_PARAM ? path_bind(r, s) : s;
}

/* Appends the address as an RFC 6901 pointer. */
state_status address_print(const address *a, buffer *pointer);

/* The value at an address, following no link. A malformed address reads as missing. */
state_value address_get(state_value from, const address *a);

#endif
