/*
 * The record of a transaction: what it set, inserted, removed, moved and reordered, in that order.
 * Two roots alone cannot tell this where items look alike.
 *
 * The scalars that a transaction sets before any other edit are added later, and only if they are
 * needed. They are then in the order of the tree (writes.h).
 *
 * Each operation has the path at which it took place, as things stood at that moment. The values
 * are not copied, since the roots before and after the commit have them; patch/changes.h puts the
 * two together. So a record points to nothing and can be kept as it is. Two records in a row are
 * the record of both commits, and a record read backwards is that of the undo.
 *
 *     | kind, argument, size | step | step | ... | the order, for OP_REORDER |      64-bit words
 *
 * An index or a short key is one word. A longer key is its hash, its length and its text.
 */
#ifndef DRAFT_RECORD_H
#define DRAFT_RECORD_H

#include "path/segment.h"
#include "value/tree.h"

typedef enum {
    OP_SET,    /* the value at the path was replaced */
    OP_INSERT, /* a member was added, or `argument` items from that index on */
    OP_REMOVE, /* likewise */
    OP_LIFT,   /* one value was removed, and the OP_LAY with the same `argument` ... */
    OP_LAY,    /* ... inserted that very value. Alone, they are OP_REMOVE and OP_INSERT */
    OP_REORDER /* the array's `argument` items changed places; op_order() has their old indices */
} op_kind;

/* All zero is an empty one. */
typedef struct {
    VECTOR(uint64_t) words;
    size_t last; /* where the last operation starts */
} edit_record;

static inline void record_clear(edit_record *r) {
    r->words.count = r->last = 0;
}

static inline void record_free(edit_record *r) {
    VECTOR_FREE(&r->words);
    r->last = 0;
}

/* Where an operation takes place: along a trail from a root, and then at `last` if that is set. */
typedef struct {
    const slot *root;
    const uint8_t *trail;
    size_t length;
    const path_step *last;
} op_place;

/* Adds an operation. The caller fills in the order of an OP_REORDER, which is the last words. */
state_status record_add(edit_record *r, op_kind kind, size_t argument, const op_place *at);

/* Adds an OP_SET for each scalar in which two lined-up roots differ (writes.h). */
state_status record_add_writes(edit_record *r, const slot *before, const slot *after);

/* Adds an OP_SET of the root, which says nothing but that the two roots must be compared. */
state_status record_add_unknown(edit_record *r);

/* Makes a move of the removal and the insertion that start at these words. */
void record_pair(edit_record *r, size_t removal, size_t insertion, uint32_t ticket);

/* Add the operations of another record, or those that undo them. */
state_status record_append(edit_record *r, const edit_record *more);
state_status record_append_inverse(edit_record *r, const edit_record *undone);

/* Reading */

enum { OP_KIND_BITS = 3, OP_ARGUMENT_BITS = 31, OP_SIZE_SHIFT = OP_KIND_BITS + OP_ARGUMENT_BITS };

#define OP_ARGUMENT_MAX ((UINT32_C(1) << OP_ARGUMENT_BITS) - 1)
#define STEP_IS_INDEX (UINT64_C(1) << 62)

typedef struct {
    op_kind kind;
    uint32_t argument;
    const uint64_t *path, *path_end; /* the steps that are still to be read */
    const uint64_t *end;             /* where the next operation starts */
} edit_op;

static inline edit_op op_at(const uint64_t *start) {
    const op_kind kind = (op_kind)(*start & ((1U << OP_KIND_BITS) - 1));
    const uint32_t argument = (uint32_t)(*start >> OP_KIND_BITS) & OP_ARGUMENT_MAX;
    const uint64_t *const end = start + (*start >> OP_SIZE_SHIFT);
    return (edit_op){kind, argument, start + 1, end - (kind == OP_REORDER ? argument : 0), end};
}

static inline const uint64_t *op_order(const edit_op *op) {
    return op->path_end;
}

/* Steps are stored little-endian, so that the word of a short key starts with its text. */
static inline uint64_t little_endian(uint64_t word) {
    return BIG_ENDIAN_HOST ? __builtin_bswap64(word) : word;
}

/* Reads the next step. Its key points into the record. */
static ALWAYS_INLINE path_step op_next_step(edit_op *op) {
    const uint64_t *const start = op->path++;
    const uint64_t word = little_endian(*start);
    if (UNLIKELY(word_is_hash(word))) {
        const size_t length = (size_t)*op->path++;
        op->path += (length + 7) / 8;
        return step_to_member((hashed_key){{(const char *)(start + 2), length}, word});
    }
    if ((word & STEP_IS_INDEX) != 0)
        return step_to_item((size_t)(word - STEP_IS_INDEX));
    return step_to_member((hashed_key){{(const char *)start, (size_t)(word >> 56)}, word});
}

#endif
