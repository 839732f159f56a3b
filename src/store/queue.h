/* Queues whose links are in their members, so that nothing here allocates. All zero is empty. */
#ifndef STORE_QUEUE_H
#define STORE_QUEUE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct ranked {
    struct ranked *next;
    uint64_t rank;
} ranked;

typedef struct {
    ranked *first, *last;
    bool shuffled; /* a member may come after one of a higher rank */
} queue;

static inline void queue_push(queue *q, ranked *item) {
    item->next = NULL;
    if (q->first == NULL) {
        *q = (queue){item, item, false};
        return;
    }
    q->shuffled |= item->rank < q->last->rank;
    q->last->next = item;
    q->last = item;
}

/* NULL if it is empty. */
static inline ranked *queue_pop(queue *q) {
    ranked *item = q->first;
    if (item != NULL)
        q->first = item->next;
    return item;
}

/* Moves all of `from` to the end of `q`. */
static inline void queue_join(queue *q, queue *from) {
    if (from->first == NULL)
        return;
    if (q->first == NULL) {
        *q = *from;
    } else {
        q->last->next = from->first;
        q->last = from->last;
        q->shuffled = true;
    }
    from->first = NULL;
}

/* A stable sort by rank. */
void queue_sort(queue *q);

#endif
