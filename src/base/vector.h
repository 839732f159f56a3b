/* Growable arrays of any type. All zero is an empty one. */
#ifndef BASE_VECTOR_H
#define BASE_VECTOR_H

#include "base/alloc.h"

#define VECTOR(type)            \
    struct {                    \
        type *items;            \
        size_t count, capacity; \
    }

#define VECTOR_HAS_ROOM(v, extra) ((v)->capacity - (v)->count >= (extra))

/* Makes room for `extra` more items. False if there is no memory. */
#define VECTOR_RESERVE(v, extra)                                                                   \
    (LIKELY(VECTOR_HAS_ROOM(v, extra)) ||                                                          \
     ((v)->items = vector_grow((v)->items, &(v)->capacity, (v)->count, extra, sizeof *(v)->items), \
      (v)->items != NULL && VECTOR_HAS_ROOM(v, extra)))

/* False if there is no memory. */
#define VECTOR_PUSH(v, ...) \
    (VECTOR_RESERVE(v, 1) && ((v)->items[(v)->count++] = (__VA_ARGS__), true))

#define VECTOR_FREE(v)                                                            \
    (mem_free((v)->items, (v)->capacity * sizeof *(v)->items), (v)->items = NULL, \
     (void)((v)->count = (v)->capacity = 0))

/* Returns the items, and leaves them and *capacity as they were if there is no memory. */
void *vector_grow(void *items, size_t *capacity, size_t count, size_t extra, size_t item_size)
    FOR_PARTS(vector_grow);

#endif
