/* Lists whose links are in their members. The first one's `prev` is the last. All zero is empty. */
#ifndef WATCH_LIST_H
#define WATCH_LIST_H

#include <stddef.h>

/* The struct that has *pointer as its `member`. */
#define CONTAINER_OF(pointer, type, member) \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

typedef struct list_link {
    struct list_link *next, *prev;
} list_link;

typedef struct {
    list_link *first;
} linked_list;

static inline void list_append(linked_list *l, list_link *item) {
    item->next = NULL;
    if (l->first == NULL) {
        l->first = item;
    } else {
        item->prev = l->first->prev;
        item->prev->next = item;
    }
    l->first->prev = item;
}

static inline void list_remove(linked_list *l, list_link *item) {
    (item->next != NULL ? item->next : l->first)->prev = item->prev;
    if (item == l->first)
        l->first = item->next;
    else
        item->prev->next = item->next;
}

#endif
