/* Effects. */
#ifndef REACTIVE_EFFECT_H
#define REACTIVE_EFFECT_H

#include "reactive/reader.h"

typedef struct {
    state_cleanup_fn fn;
    void *ctx;
} cleanup;

typedef struct {
    state_reader reader;
    state_effect_fn fn;
    state_schedule_fn schedule;
    bool told; /* the scheduler knows that it is due */
    VECTOR(cleanup) cleanups;
    char *name;
} effect;

#endif
