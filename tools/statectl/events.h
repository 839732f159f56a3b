/* A store that prints its changes, one JSON object a line. */
#ifndef STATECTL_EVENTS_H
#define STATECTL_EVENTS_H

#include "output.h"

/* Starts as all zero, and must stay where it is. */
typedef struct {
    state_store *store;
    bool is_durable; /* its events have the commit's origin and label too */
    bool failed;     /* an event could not be written, and that has been reported */
} event_source;

/* Makes the store, with a listener for each pattern. Complains if it fails. */
outcome events_start(event_source *source, state_value initial, const char *const *patterns,
                     size_t count);

/* The same for a durable store, which it opens and follows. The store is paused. */
outcome events_follow(event_source *source, const char *name, const char *const *patterns,
                      size_t count);

void events_free(event_source *source);

#endif
