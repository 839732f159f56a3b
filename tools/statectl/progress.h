/* A line on standard error that shows how far a long command has come, if that is a terminal. */
#ifndef STATECTL_PROGRESS_H
#define STATECTL_PROGRESS_H

#include <stdint.h>

/* A state_progress_fn. It shows nothing during the first quarter of a second. */
void progress_show(uint64_t done, uint64_t total, void *ctx);

/* Takes the line away, if it is there. Call it before any other output. */
void progress_clear(void);

#endif
