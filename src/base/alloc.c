#define _DEFAULT_SOURCE 1 /* for madvise() */

#include "base/alloc.h"

#include "base/error.h"
#include "base/process_lock.h"
#include "base/thread_key.h"
#include "base/vector.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* A list holds at least one slab's blocks. A full one gives POOL_SPILL of them back. */
enum { POOL_DEPTH = SLAB_SIZE / 8, POOL_SPILL = 128 };

/* From this size on, glibc gives a block a mapping of its own. */
enum { VAST_BLOCK = 32 << 20 };

static pool pool_unused, pool_ended; /* never written */
FAST_THREAD_LOCAL pool *thread_pool = &pool_unused;

static state_alloc_fn hook;
static void *hook_ctx;

/* The pools of all threads, so that a change of allocator can empty them. */
static pool *pools;

static void pool_reset(pool *p, unsigned room) {
    for (size_t c = 0; c < SIZE_CLASSES; c++) {
        if (p->blocks[c] != NULL)
            slab_give(c, p->blocks[c]);
        p->blocks[c] = NULL;
        p->room[c] = room;
    }
}

/* What the thread frees from now on goes straight to its slab. */
static void pool_end(void *ending) {
    pool *p = ending;
    process_lock(LOCK_FOR_POOLS);
    pool **link = &pools;
    while (*link != p)
        link = &(*link)->next;
    *link = p->next;
    pool_reset(p, 0);
    process_unlock(LOCK_FOR_POOLS);
    thread_pool = &pool_ended;
    free(p);
}

static thread_key pool_key = {.on_exit = pool_end};

static bool has_pool(void) {
    return thread_pool != &pool_unused && thread_pool != &pool_ended;
}

/*
 * Runs in exit(), which calls no key destructors, and in dlclose(). Other threads' pools stay as
 * they are, since during exit() those threads may still be running.
 */
__attribute__((destructor)) static void pools_end_at_unload(void) {
    thread_key_delete(&pool_key);
    if (has_pool())
        pool_end(thread_pool);
}

/* The threads that the child does not have may have been changing theirs. */
static void pools_forget_other_threads(void) {
    pools = has_pool() ? thread_pool : NULL;
    if (pools != NULL)
        pools->next = NULL;
}

__attribute__((constructor)) static void pools_prepare_for_forks(void) {
    (void)pthread_atfork(NULL, NULL, pools_forget_other_threads);
}

COLD static void pool_start(void) {
    pool *p = calloc(1, sizeof *p);
    if (p == NULL)
        return;
    if (!thread_key_set(&pool_key, p)) {
        free(p);
        thread_pool = &pool_ended;
        return;
    }
    process_lock(LOCK_FOR_POOLS);
    p->next = pools;
    pools = thread_pool = p;
    pool_reset(p, POOL_DEPTH);
    process_unlock(LOCK_FOR_POOLS);
}

/* NULL if the thread cannot have one. */
static pool *own_pool(void) {
    if (thread_pool == &pool_unused)
        pool_start();
    return has_pool() ? thread_pool : NULL;
}

/* Gives one block, and fills the empty list of its class. */
static free_block *pool_refill(size_t size) {
    pool *p = own_pool();
    const size_t size_class = class_of(size);
    unsigned count = 0;
    free_block *first = slab_take(size_class, &count);
    if (first != NULL && p != NULL) {
        p->blocks[size_class] = first->next;
        p->room[size_class] -= count - 1;
    } else if (first != NULL) {
        slab_give(size_class, first->next);
    }
    if (first != NULL)
        UNPOISON(first, size);
    return first;
}

/* Gives back a block for which its list has no room, and makes room for those to come. */
static void pool_spill(size_t size_class, free_block *block) {
    pool *p = own_pool();
    free_block *last = block;
    poison_block(block, size_class);
    if (p != NULL) {
        last->next = p->blocks[size_class];
        for (; p->room[size_class] < POOL_SPILL; p->room[size_class]++)
            last = last->next;
        p->blocks[size_class] = last->next;
    }
    last->next = NULL;
    slab_give(size_class, block);
}

static void reset_pools(unsigned room) {
    for (pool *p = pools; p != NULL; p = p->next)
        pool_reset(p, room);
}

state_status state_use_allocator(state_alloc_fn fn, void *ctx) {
    process_lock(LOCK_FOR_POOLS);
    reset_pools(0);
    const bool too_late = fn != NULL && slabs_in_use();
    if (!too_late) {
        hook = fn;
        hook_ctx = ctx;
    }
    reset_pools(hook != NULL ? 0 : POOL_DEPTH);
    process_unlock(LOCK_FOR_POOLS);
    return too_late ? FAIL(STATE_ERR_ARGUMENT, "the allocator cannot be changed while a store, a "
                                               "value, a path or a text exists")
                    : STATE_OK;
}

COLD static void *out_of_memory(size_t size) {
    (void)state_fail(STATE_ERR_NOMEM, "out of memory: cannot allocate %zu bytes", size);
    return NULL;
}

/* Faulting a vast buffer in page by page takes longer than filling it. */
static void *prefer_huge_pages(void *block, size_t size) {
#ifdef MADV_HUGEPAGE
    if (block != NULL && size >= VAST_BLOCK) {
        const size_t into_page = (uintptr_t)block % (size_t)sysconf(_SC_PAGESIZE);
        (void)madvise((char *)block - into_page, into_page + size, MADV_HUGEPAGE);
    }
#else
    (void)size;
#endif
    return block;
}

static bool is_from_slab(size_t size) {
    return size <= SMALL_MAX && hook == NULL && !checker_needs_malloc();
}

void *mem_alloc_unpooled(size_t size) {
    void *block;
    if (is_from_slab(size))
        block = pool_refill(size);
    else
        block =
            hook != NULL ? hook(NULL, 0, size, hook_ctx) : prefer_huge_pages(malloc(size), size);
    return block != NULL ? block : out_of_memory(size);
}

void mem_free_unpooled(void *block, size_t size) {
    if (is_from_slab(size))
        pool_spill(class_of(size), block);
    else if (hook != NULL)
        (void)hook(block, size, 0, hook_ctx);
    else
        free(block);
}

void *mem_alloc_called(size_t size) {
    return mem_alloc(size);
}

void mem_free_called(void *block, size_t size) {
    mem_free(block, size);
}

void *mem_zeroed(size_t size) {
    void *block = mem_alloc(size);
    return block != NULL ? memset(block, 0, size) : NULL;
}

void *mem_resize(void *block, size_t old_size, size_t new_size) {
    if (block == NULL)
        return mem_alloc(new_size);
    if (is_from_slab(old_size) || is_from_slab(new_size)) {
        void *copy = mem_alloc(new_size);
        if (copy != NULL) {
            memcpy(copy, block, MIN(old_size, new_size));
            mem_free(block, old_size);
        }
        return copy;
    }
    void *moved = hook != NULL ? hook(block, old_size, new_size, hook_ctx)
                               : prefer_huge_pages(realloc(block, new_size), new_size);
    return moved != NULL ? moved : out_of_memory(new_size);
}

void *vector_grow(void *items, size_t *capacity, size_t count, size_t extra, size_t item_size) {
    const size_t most = SIZE_MAX / 2 / item_size;
    if (extra > most - count) {
        (void)out_of_memory(SIZE_MAX);
        return items;
    }
    const size_t least = MAX(64 / item_size, count + extra);
    const size_t wanted = MIN(MAX(*capacity * 2, least), most);
    void *moved = mem_resize(items, *capacity * item_size, wanted * item_size);
    if (moved == NULL)
        return items;
    *capacity = wanted;
    return moved;
}
