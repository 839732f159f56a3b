#include "base/alloc.h"

#include "base/error.h"
#include "base/vector.h"

#include <pthread.h>
#include <stdlib.h>

/* A pool would hide a use after free from the sanitizers. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define POOLING 0
#elif defined(__has_feature)
#define POOLING !(__has_feature(address_sanitizer) || __has_feature(thread_sanitizer))
#else
#define POOLING 1
#endif

enum { POOL_DEPTH = 1024 };

FAST_THREAD_LOCAL pool thread_pool;

static state_alloc_fn hook;
static void *hook_ctx;

/* The pools of all threads, so that a change of allocator can empty them. */
static pthread_mutex_t pools_lock = PTHREAD_MUTEX_INITIALIZER;
static pool *pools;
static pthread_key_t exit_key;
static bool have_exit_key;

static void pool_reset(pool *p, uint16_t room) {
    for (size_t c = 0; c < POOL_CLASSES; c++) {
        while (p->blocks[c] != NULL) {
            pooled *block = p->blocks[c];
            p->blocks[c] = block->next;
            free(block);
        }
        p->room[c] = room;
    }
}

/* `started` stays set, so what the thread frees from now on goes straight to free(). */
static void pool_end(void *ending) {
    pool *p = ending;
    pthread_mutex_lock(&pools_lock);
    for (pool **link = &pools; *link != NULL; link = &(*link)->next) {
        if (*link == p) {
            *link = p->next;
            break;
        }
    }
    pool_reset(p, 0);
    pthread_mutex_unlock(&pools_lock);
}

/* The thread that calls exit() runs no key destructors, and leak checkers would list its pool. */
__attribute__((destructor)) static void pool_end_at_exit(void) {
    pool_reset(&thread_pool, 0);
}

COLD static void pool_start(pool *p) {
    p->started = true;
    pthread_mutex_lock(&pools_lock);
    if (!have_exit_key)
        have_exit_key = pthread_key_create(&exit_key, pool_end) == 0;
    if (have_exit_key && pthread_setspecific(exit_key, p) == 0) {
        p->next = pools;
        pools = p;
        pool_reset(p, POOL_DEPTH);
    }
    pthread_mutex_unlock(&pools_lock);
}

void state_use_allocator(state_alloc_fn fn, void *ctx) {
    pthread_mutex_lock(&pools_lock);
    hook = fn;
    hook_ctx = ctx;
    for (pool *p = pools; p != NULL; p = p->next)
        pool_reset(p, fn != NULL ? 0 : POOL_DEPTH);
    pthread_mutex_unlock(&pools_lock);
}

COLD static void *out_of_memory(size_t size) {
    (void)state_fail(STATE_ERR_NOMEM, "out of memory: cannot allocate %zu bytes", size);
    return NULL;
}

/* A block that may end up in a pool must be as large as any of its class. */
static size_t class_size(size_t size) {
    return POOLING && size <= POOL_MAX_SIZE ? pool_class(size) * 16 + 8 : size;
}

void *mem_alloc_fresh(size_t size) {
    void *block = hook != NULL ? hook(NULL, 0, size, hook_ctx) : malloc(class_size(size));
    return block != NULL ? block : out_of_memory(size);
}

void mem_free_unpooled(void *block, size_t size) {
    if (hook != NULL) {
        (void)hook(block, size, 0, hook_ctx);
        return;
    }
    free(block);
    if (POOLING && !thread_pool.started)
        pool_start(&thread_pool);
}

void *mem_zeroed(size_t size) {
    void *block = mem_alloc(size);
    return block != NULL ? memset(block, 0, size) : NULL;
}

void *mem_resize(void *block, size_t old_size, size_t new_size) {
    if (block == NULL)
        return mem_alloc(new_size);
    void *moved = hook != NULL ? hook(block, old_size, new_size, hook_ctx)
                               : realloc(block, class_size(new_size));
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
