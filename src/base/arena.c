#include "base/arena.h"

#include "base/alloc.h"

enum { FIRST_BLOCK = 1 << 10, LARGEST_BLOCK = 1 << 20 };

bool arena_grow(arena *a, size_t size) {
    const size_t next = a->newest != NULL ? MIN(a->newest->size * 2, LARGEST_BLOCK) : FIRST_BLOCK;
    size = MAX(size, next);
    arena_block *block = mem_alloc(sizeof *block + size);
    if (block == NULL)
        return false;
    block->older = a->newest;
    block->size = size;
    *a = (arena){block, 0};
    return true;
}

char *arena_copy(arena *a, span text) {
    char *copy = arena_alloc(a, text.length + 1);
    if (copy == NULL)
        return NULL;
    if (text.length > 0)
        memcpy(copy, text.bytes, text.length);
    copy[text.length] = '\0';
    return copy;
}

void arena_adopt(arena *a, arena *from) {
    if (from->newest == NULL)
        return;
    arena_block *oldest = from->newest;
    while (oldest->older != NULL)
        oldest = oldest->older;
    oldest->older = a->newest;
    *a = *from;
    *from = (arena){0};
}

static void free_blocks(arena_block *block) {
    while (block != NULL) {
        arena_block *older = block->older;
        mem_free(block, sizeof *block + block->size);
        block = older;
    }
}

void arena_shrink(arena *a) {
    if (a->newest->size > ARENA_KEPT) {
        arena_free(a);
        return;
    }
    free_blocks(a->newest->older);
    a->newest->older = NULL;
}

void arena_free(arena *a) {
    free_blocks(a->newest);
    *a = (arena){0};
}
