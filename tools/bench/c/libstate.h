/* What the parts of libstate's driver share. They use its public API alone. */
#ifndef BENCH_LIBSTATE_H
#define BENCH_LIBSTATE_H

#include "subject.h"

#include <state/state.h>

/* The store that open_document() opens. */
extern state_store *store;

extern const workload version_workloads[], effect_workloads[], cliff_workloads[];

static inline void must(state_status status) {
    if (status != STATE_OK)
        die("%s", state_last_error()->message);
}

static inline state_path *compile(const char *text) {
    state_path *path;
    must(state_path_new(text, &path));
    return path;
}

#endif
