/* The update function of a transaction that sets one value. */
#ifndef DRAFT_SINGLE_H
#define DRAFT_SINGLE_H

#include <state/draft.h>

typedef struct {
    const char *path;
    state_value value;
} single_write;

static inline state_status write_single(state_draft d, void *ctx) {
    const single_write *write = ctx;
    return state_draft_set(d, write->path, write->value);
}

#endif
