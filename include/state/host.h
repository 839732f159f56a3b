/* Host objects: the program's own pointers, stored in the state and compared by identity. */
#ifndef STATE_HOST_H
#define STATE_HOST_H

#include <state/value.h>

STATE_BEGIN_DECLS

/* Describes one kind of host object. It must outlive every value of that kind. */
typedef struct {
    const char *name; /* for messages */

    /* Runs once, on the thread that lets go of the last version that holds it. May be NULL. */
    state_cleanup_fn destroy;

    /* Gives the value to save in its place, as state_freeze() fills `out`. May be NULL. */
    state_status (*save)(void *object, state_value *out);

    uint64_t reserved[4]; /* zero */
} state_host_type;

/* Wraps `object` in a frozen value, which then owns it. After a failure it is still yours. */
STATE_API state_status state_host_new(const state_host_type *type, void *object, state_value *out);

/* The pointer inside, or NULL unless `v` is a host object of that very type. */
STATE_API void *state_as_host(state_value v, const state_host_type *type);

STATE_END_DECLS

#endif
