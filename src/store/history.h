/* What a commit tells the history. All calls are made under the writer lock. */
#ifndef STORE_HISTORY_H
#define STORE_HISTORY_H

#include "store/commit.h"

/* A store has none until it is asked to keep one. */
typedef struct history history;

/* Before publishing, as the last step that can fail: allocates what history_record() will need. */
state_status history_reserve(history *h, const commit *c);

/* After publishing and before any listener runs. */
void history_record(history *h, const commit *c);

/* Harmless on NULL. */
void history_free(history *h);

#endif
