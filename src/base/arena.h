/* Memory that stays where it is and is given back all at once. All zero is an empty arena. */
#ifndef BASE_ARENA_H
#define BASE_ARENA_H

#include "base/compiler.h"
#include "base/span.h"

typedef struct arena_block {
    struct arena_block *older;
    size_t size; /* of `bytes` */
    _Alignas(uint64_t) char bytes[];
} arena_block;

typedef struct {
    arena_block *newest;
    size_t used; /* bytes of the newest block */
} arena;

bool arena_grow(arena *a, size_t size) FOR_PARTS(arena_grow);

/* Aligned for pointers and 64-bit numbers. NULL if there is no memory. */
static inline void *arena_alloc(arena *a, size_t size) {
    size = (size + 7) & ~(size_t)7;
    if ((a->newest == NULL || a->newest->size - a->used < size) && !arena_grow(a, size))
        return NULL;
    a->used += size;
    return a->newest->bytes + a->used - size;
}

/* A NUL-terminated copy. NULL if there is no memory. */
char *arena_copy(arena *a, span text) FOR_PARTS(arena_copy);

/* Moves all the memory of `from` to `a`, which then frees it with its own. */
void arena_adopt(arena *a, arena *from);

/* Frees all but the newest block, and that too if it is larger than this. */
enum { ARENA_KEPT = 1 << 18 };
void arena_shrink(arena *a);

/* Takes everything back, and keeps one small block for what comes next. */
static inline void arena_reset(arena *a) {
    if (a->newest != NULL && UNLIKELY(a->newest->older != NULL || a->newest->size > ARENA_KEPT))
        arena_shrink(a);
    a->used = 0;
}

void arena_free(arena *a) FOR_PARTS(arena_free);

#endif
