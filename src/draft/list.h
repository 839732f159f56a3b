/* An array that is being edited. */
#ifndef DRAFT_LIST_H
#define DRAFT_LIST_H

#include "draft/write.h"
#include "value/array.h"

/* Its cursor is at the array at first, and at one of the items from list_seek() on. */
typedef struct {
    address address;
    segment item;
    size_t length; /* when it was found */
    bool entered;
    draft_cursor cursor;
} list;

state_status list_find(list *l, state_draft d, const char *path);

state_status list_check_range(const list *l, size_t index, size_t count);

/* `index` is at most the present length. */
state_status list_seek(list *l, size_t index);

/* Removes items as cursor_detach() would one by one, but edits each leaf once. */
state_status list_remove_all(list *l, const item_range *ranges, size_t count);

#endif
