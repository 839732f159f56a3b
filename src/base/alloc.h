/*
 * Memory. Every allocation of the library goes through here, and is freed with its size. A call
 * that returns NULL has made STATE_ERR_NOMEM the last error.
 */
#ifndef BASE_ALLOC_H
#define BASE_ALLOC_H

#include "base/compiler.h"
#include "base/slab.h"

#include <stdbool.h>
#include <stdint.h>

/*
 * Each thread keeps free small blocks at hand, in one list for each size class, because a commit
 * frees the very sizes that the next one needs. There are no lists, and no slabs, under a hook or a
 * memory checker.
 */
typedef struct pool {
    free_block *blocks[SIZE_CLASSES];
    unsigned room[SIZE_CLASSES]; /* how many more each list takes */
    struct pool *next;
} pool;

/* While the thread has none, it points to one with neither blocks nor room. */
extern FAST_THREAD_LOCAL pool *thread_pool;

void *mem_alloc_unpooled(size_t size);
void mem_free_unpooled(void *block, size_t size);

/* The two calls below, for the optional libraries, which cannot reach the pool. */
void *mem_alloc_called(size_t size) FOR_PARTS(mem_alloc);
void mem_free_called(void *block, size_t size) FOR_PARTS(mem_free);

#ifdef BUILDING_PART
#define mem_alloc mem_alloc_called
#define mem_free mem_free_called
#else

/* Aligned for pointers and 64-bit numbers. `size` is not 0. */
static inline void *mem_alloc(size_t size) {
    if (LIKELY(size <= SMALL_MAX)) {
        pool *const p = thread_pool;
        const size_t size_class = class_of(size);
        free_block *block = p->blocks[size_class];
        if (LIKELY(block != NULL)) {
            p->blocks[size_class] = block->next;
            p->room[size_class]++;
            UNPOISON(block, size);
            return block;
        }
    }
    return mem_alloc_unpooled(size);
}

/* Harmless on NULL. */
static inline void mem_free(void *block, size_t size) {
    if (block == NULL)
        return;
    pool *const p = thread_pool;
    const size_t size_class = class_of(size);
    if (LIKELY(size <= SMALL_MAX && p->room[size_class] > 0)) {
        free_block *freed = block;
        poison_block(freed, size_class);
        freed->next = p->blocks[size_class];
        p->blocks[size_class] = freed;
        p->room[size_class]--;
    } else {
        mem_free_unpooled(block, size);
    }
}

#endif

void *mem_zeroed(size_t size) FOR_PARTS(mem_zeroed);

/* `block` may be NULL. It is untouched after a failure. */
void *mem_resize(void *block, size_t old_size, size_t new_size) FOR_PARTS(mem_resize);

/* A copy of a NUL-terminated string, which state_free_text() frees. */
char *text_copy(const char *string) FOR_PARTS(text_copy);

#endif
