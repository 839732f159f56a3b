/* Random values and paths. They come from small sets, so that they often meet again. */
#ifndef MODEL_INVENT_H
#define MODEL_INVENT_H

#include "model/plain.h"

typedef struct {
    size_t size; /* large containers have about this many entries */
    bool links;
    plain *root; /* what links point into; may be NULL */
} palette;

const word *invent_key(const palette *p);
const word *invent_numbered_key(const palette *p); /* like those of large objects */
plain *invent_scalar(const palette *p);
plain *invent_value(const palette *p);
plain *invent_container(const palette *p, state_type type, size_t count);
plain *invent_document(const palette *p);

/* A copy that has nothing to do with any node of the library. */
plain *invent_equal(const plain *original);

/* A copy with a few changes, some of which leave it equal. */
plain *invent_variant(const palette *p, const plain *original);

/* A number up to `limit`, with a liking for both ends. */
size_t invent_index(size_t limit);

/* A path from `from`. It leads to a value, and to one of `type` if that is easily found. */
const trail *invent_trail(const palette *p, plain *from, state_type type);

/* A step from a value that may name nothing, or make no sense there. */
const word *invent_step(const palette *p, const plain *from);

#endif
