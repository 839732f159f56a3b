#include "base/slab.h"

#include "base/process_lock.h"

#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>

/* Leaves room for malloc()'s header, so that the next slab can follow without a gap. */
enum { SLAB_BYTES = SLAB_SIZE - 16 };

typedef struct slab {
    /* The blocks follow it, and their 64-bit words must be aligned on a 32-bit machine too. */
    _Alignas(8) struct slab *next;
    struct slab **link; /* both: in the list of its class, while it has free blocks */
    free_block *free;
    unsigned free_count, capacity;
} slab;

static slab *with_room[SIZE_CLASSES];
static atomic_size_t slab_count;

static void enlist(slab *s, slab **list) {
    s->next = *list;
    s->link = list;
    if (s->next != NULL)
        s->next->link = &s->next;
    *list = s;
}

static void delist(slab *s) {
    *s->link = s->next;
    if (s->next != NULL)
        s->next->link = s->link;
}

static free_block *cut_new_slab(size_t size, unsigned *count) {
    void *memory = NULL;
    if (posix_memalign(&memory, SLAB_SIZE, SLAB_BYTES) != 0)
        return NULL;
    atomic_fetch_add(&slab_count, 1);
    slab *s = memory;
    *s = (slab){.capacity = (unsigned)((SLAB_BYTES - sizeof *s) / size)};
    *count = s->capacity;

    free_block *const first = (free_block *)(s + 1);
    free_block *block = first;
    for (unsigned left = *count; left > 1; left--) {
        poison_block(block, class_of(size));
        block = block->next = block + size / sizeof *block;
    }
    poison_block(block, class_of(size));
    block->next = NULL;
    return first;
}

free_block *slab_take(size_t size_class, unsigned *count) {
    free_block *blocks = NULL;
    process_lock(LOCK_FOR_SLABS);
    slab *s = with_room[size_class];
    if (s != NULL) {
        delist(s);
        blocks = s->free;
        *count = s->free_count;
        s->free = NULL;
        s->free_count = 0;
    }
    process_unlock(LOCK_FOR_SLABS);
    return blocks != NULL ? blocks : cut_new_slab(size_class * 16 + 8, count);
}

static slab *slab_of(free_block *block) {
    return (slab *)(block - (uintptr_t)block % SLAB_SIZE / sizeof *block);
}

void slab_give(size_t size_class, free_block *blocks) {
    process_lock(LOCK_FOR_SLABS);
    while (blocks != NULL) {
        free_block *block = blocks;
        blocks = block->next;
        slab *s = slab_of(block);
        block->next = s->free;
        s->free = block;
        if (++s->free_count == 1)
            enlist(s, &with_room[size_class]);
        if (s->free_count == s->capacity) {
            delist(s);
            free(s);
            atomic_fetch_sub(&slab_count, 1);
        }
    }
    process_unlock(LOCK_FOR_SLABS);
}

bool slabs_in_use(void) {
    return atomic_load(&slab_count) > 0;
}
