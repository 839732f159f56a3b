/* Writing the operations of an exact patch as text. */
#ifndef DURABLE_OPERATIONS_H
#define DURABLE_OPERATIONS_H

#include "base/buffer.h"
#include "value/value.h"

typedef struct {
    buffer *text;
    size_t count;   /* of the operations so far */
    buffer path;    /* the pointer that the next operation is about */
    unsigned depth; /* its segments */
} patch_writer;

/* Move the path to a member or an item of what it names, and back to its earlier `length`. */
state_status patch_enter_key(patch_writer *w, span key);
state_status patch_enter_index(patch_writer *w, size_t index);
void patch_leave(patch_writer *w, size_t length);

/* `v` is frozen. `before` is NULL, or the key that a new member goes ahead of. */
state_status patch_add(patch_writer *w, state_value v, const span *before);
state_status patch_replace(patch_writer *w, state_value v);
state_status patch_remove(patch_writer *w);

/* For these the path names the array. */
state_status patch_move_item(patch_writer *w, size_t from, size_t to);
state_status patch_reorder(patch_writer *w, const uint32_t *order, size_t count);

#endif
