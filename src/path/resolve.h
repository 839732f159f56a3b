/* Following links. */
#ifndef PATH_RESOLVE_H
#define PATH_RESOLVE_H

#include "path/address.h"

/* Called for a link before it is followed, with the pointer, free of links, that holds it. */
typedef state_status (*hop_fn)(span pointer, state_value link, void *ctx);

typedef struct {
    bool keep_last;  /* a link at the very end is the result */
    buffer *pointer; /* if set, is overwritten with the place of the result, free of links */
    hop_fn on_hop;   /* may be set if `pointer` is */
    void *ctx;
} resolve_options;

/*
 * The value at an address of `root`, through links. What is not there is missing, and no error; the
 * pointer then says where it would be. Allocates for the pointer alone. STATE_ERR_CYCLE: the links
 * lead only to each other.
 */
state_status resolve(state_value root, const address *a, const resolve_options *options,
                     state_value *out);

#endif
