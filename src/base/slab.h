/*
 * Small blocks are cut from slabs, since malloc() would spend 8 bytes and a lock on each. A slab
 * has blocks of one size and is aligned to its own, so a block's address leads to its header. It
 * goes back to the C library when its last block does.
 *
 *     | header | block | block | block | ... |      8 KiB
 */
#ifndef BASE_SLAB_H
#define BASE_SLAB_H

#include "base/checkers.h"

/* Class c has blocks of 16c + 8 bytes, which are the sizes of nodes. */
enum { SIZE_CLASSES = 20, SMALL_MAX = (SIZE_CLASSES - 1) * 16 + 8, SLAB_SIZE = 1 << 13 };

static inline size_t class_of(size_t size) {
    return (size + 7) / 16;
}

typedef struct free_block {
    struct free_block *next;
} free_block;

/* Under ASan, only the link of a free block may be used. */
static inline void poison_block(free_block *block, size_t size_class) {
    POISON(block + 1, size_class * 16);
}

/* All the free blocks of one slab, and their count. NULL if there is no memory. */
free_block *slab_take(size_t size_class, unsigned *count);

/* Takes back a list of blocks of one class, from any thread. */
void slab_give(size_t size_class, free_block *blocks);

/* Whether any block has been taken and not given back. */
bool slabs_in_use(void);

#endif
