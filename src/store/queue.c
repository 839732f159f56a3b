#include "store/queue.h"

/* Of equal ranks, those of `early` come first. */
static ranked *merge_ranked(ranked *early, ranked *late) {
    ranked *merged = NULL, **end = &merged;
    while (early != NULL && late != NULL) {
        ranked **lower = late->rank < early->rank ? &late : &early;
        *end = *lower;
        end = &(*lower)->next;
        *lower = *end;
    }
    *end = early != NULL ? early : late;
    return merged;
}

/* Cuts the ascending stretch off the front of *rest. */
static ranked *take_run(ranked **rest) {
    ranked *run = *rest, *last = run;
    while (last->next != NULL && last->next->rank >= last->rank)
        last = last->next;
    *rest = last->next;
    last->next = NULL;
    return run;
}

/* Merges 2^level runs from the front of *rest, or as many as there are. */
static ranked *take_sorted(ranked **rest, unsigned level) {
    ranked *sorted = take_run(rest);
    for (unsigned below = 0; below < level && *rest != NULL; below++)
        sorted = merge_ranked(sorted, take_sorted(rest, below));
    return sorted;
}

void queue_sort(queue *q) {
    if (q->first == NULL || !q->shuffled)
        return;
    ranked *rest = q->first;
    q->first = take_sorted(&rest, 64);
    while (q->last->next != NULL)
        q->last = q->last->next;
    q->shuffled = false;
}
