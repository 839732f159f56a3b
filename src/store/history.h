/* What a commit tells the history (steps.h). All calls are made under the writer lock. */
#ifndef STORE_HISTORY_H
#define STORE_HISTORY_H

#include "store/commit.h"

/* A store has none until it is asked to keep one. */
typedef struct history history;

/* Before publishing: does all that can fail. One of the next two follows, also after a failure. */
state_status history_reserve(history *h, const commit *c);
void history_cancel(history *h);

/* After publishing and before any listener runs. */
void history_record(history *h, const commit *c);

/* Harmless on NULL. */
void history_free(history *h);

#endif
