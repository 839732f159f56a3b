/* Two threads that each keep asking for the latest version of a document that nobody changes. */
#ifndef BENCH_READERS_H
#define BENCH_READERS_H

#include "harness.h"

/* One read can be as short as a call through a pointer, so each subject has a loop of its own. */
enum { READS_A_LOOP = 1000 };

typedef struct {
    uint32_t (*loop)(void); /* gives the number of reads that found the document */
    void (*enter)(void);    /* run on each thread before its first loop, unless NULL ... */
    void (*leave)(void);    /* ... and after its last */
} reading;

/* Reports the time of one read on this thread, while a second thread does the same. */
void measure_readers(const reading *how);

#endif
