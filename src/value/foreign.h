/* Host objects and functions: the program's own pointers, counted and compared by identity. */
#ifndef VALUE_FOREIGN_H
#define VALUE_FOREIGN_H

#include "value/slot.h"

#include <state/effect.h>
#include <state/host.h>

struct foreign {
    counted counted;
    union {
        const state_host_type *type; /* of a host object */
        state_compute_fn compute;    /* of a function */
    };
    state_cleanup_fn destroy; /* may be NULL */
    void *ctx;
};

void foreign_free(foreign *f);

#endif
