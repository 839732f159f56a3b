/*
 * A format of state_pack() or state_unpack(), read into one field for each value that it describes.
 * The fields are in the order of the text, so a container is followed by all that is inside it.
 *
 *     "{s:[i,i], s?f}"     index    0   1   2   3   4
 *                          letter   {   [   i   i   f
 *                          end      5   4   3   4   5
 *
 * Reading the whole format comes before taking any argument, because only a sound format says what
 * types the arguments have.
 */
#ifndef PACK_FORMAT_H
#define PACK_FORMAT_H

#include "base/vector.h"

#include <state/pack.h>

typedef enum { FORMAT_PACK, FORMAT_UNPACK } format_use;

typedef struct {
    char letter;
    bool is_member; /* of an object, so it takes a key before its argument */
    bool optional;  /* it has a `?` */
    bool exact;     /* a container that ends in `!` */
    size_t count;   /* of the fields directly inside it */
    size_t end;     /* the index after it and all inside it */

    /* From the arguments. Packing takes `value`, and unpacking finds it. */
    const char *key;
    state_value value;
    union {
        const char **string;
        int *integer; /* also a boolean */
        int64_t *wide;
        double *real;
        state_value *value;
    } target;
} format_field;

typedef VECTOR(format_field) format_fields;

/* The caller frees `out`, also after a failure. */
state_status format_read(const char *format, format_use use, format_fields *out);

static inline bool field_is_container(const format_field *field) {
    return field->letter == '[' || field->letter == '{';
}

/* The two calls, for fields that have their arguments. */
state_status fields_pack(format_fields *fields, state_value *out);
state_status fields_unpack(format_fields *fields, state_value v);

#endif
