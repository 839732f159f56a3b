/* Reading a trail back, container by container. */
#ifndef DRAFT_TRAIL_H
#define DRAFT_TRAIL_H

#include "base/buffer.h"
#include "value/tree.h"

/* for (trail_reader r = trail_reader_of(root, steps, count); trail_next(&r);) use(r.value); */
typedef struct {
    const slot *container, *value;
    hashed_key key; /* in an object */
    size_t index;   /* in an array */
    const uint8_t *steps;
    size_t left;
} trail_reader;

static inline trail_reader trail_reader_of(const slot *root, const uint8_t *steps, size_t count) {
    return (trail_reader){.value = root, .steps = steps, .left = count};
}

bool trail_next(trail_reader *r);

/* What another value has at the key or index of the latest step, or NULL. `other` may be NULL. */
const slot *trail_step_in(const trail_reader *r, const slot *other);

/* Appends the rest of the way as a pointer. */
state_status trail_print(trail_reader r, buffer *pointer);

#endif
