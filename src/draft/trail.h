/* Reading a trail back, container by container. */
#ifndef DRAFT_TRAIL_H
#define DRAFT_TRAIL_H

#include "base/buffer.h"
#include "value/tree.h"

/* for (retrace r = retrace_of(root, steps, count); retrace_next(&r);) use(r.value); */
typedef struct {
    const slot *container, *value;
    hashed_key key; /* in an object */
    size_t index;   /* in an array */
    const uint8_t *steps;
    size_t left;
} retrace;

static inline retrace retrace_of(const slot *root, const uint8_t *steps, size_t count) {
    return (retrace){.value = root, .steps = steps, .left = count};
}

bool retrace_next(retrace *r);

/* What another value has at the key or index of the latest step, or NULL. `other` may be NULL. */
const slot *retrace_in(const retrace *r, const slot *other);

/* Appends the rest of the way as a pointer. */
state_status retrace_print(retrace r, buffer *pointer);

#endif
