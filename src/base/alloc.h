/*
 * Memory. Every allocation of the library goes through here, and is freed with its size. A call
 * that returns NULL has made STATE_ERR_NOMEM the last error.
 */
#ifndef BASE_ALLOC_H
#define BASE_ALLOC_H

#include "base/compiler.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/*
 * Each thread keeps the small blocks that it frees, in one list for each size class, because a
 * commit frees the very sizes that the next one needs. Class c holds blocks of 16c + 8 bytes, which
 * is what malloc() gives without waste. There are no lists under a hook or a sanitizer.
 */
enum { POOL_CLASSES = 20, POOL_MAX_SIZE = (POOL_CLASSES - 1) * 16 + 8 };

typedef struct pooled {
    struct pooled *next;
} pooled;

typedef struct pool {
    pooled *blocks[POOL_CLASSES];
    uint16_t room[POOL_CLASSES]; /* how many more each list takes */
    bool started;
    struct pool *next;
} pool;

extern FAST_THREAD_LOCAL pool thread_pool;

static inline size_t pool_class(size_t size) {
    return (size + 7) / 16;
}

void *mem_alloc_fresh(size_t size);
void mem_free_unpooled(void *block, size_t size);

/* `size` is not 0. */
static inline void *mem_alloc(size_t size) {
    if (size <= POOL_MAX_SIZE) {
        const size_t size_class = pool_class(size);
        pooled *block = thread_pool.blocks[size_class];
        if (LIKELY(block != NULL)) {
            thread_pool.blocks[size_class] = block->next;
            thread_pool.room[size_class]++;
            return block;
        }
    }
    return mem_alloc_fresh(size);
}

/* Harmless on NULL. */
static inline void mem_free(void *block, size_t size) {
    if (block == NULL)
        return;
    const size_t size_class = pool_class(size);
    if (LIKELY(size <= POOL_MAX_SIZE && thread_pool.room[size_class] > 0)) {
        pooled *freed = block;
        freed->next = thread_pool.blocks[size_class];
        thread_pool.blocks[size_class] = freed;
        thread_pool.room[size_class]--;
    } else {
        mem_free_unpooled(block, size);
    }
}

void *mem_zeroed(size_t size);

/* `block` may be NULL. It is untouched after a failure. */
void *mem_resize(void *block, size_t old_size, size_t new_size);

/* A copy of a NUL-terminated string, which state_free_text() frees. */
char *text_copy(const char *string);

#endif
