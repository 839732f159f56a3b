/*
 * A relay is an effect that tells a listener of the result of a function or a computed value.
 *
 * It is made when a binding first meets a function at a path. From then on it alone reports that
 * path, until it finds something else there and ends.
 */
#ifndef REACTIVE_RELAY_H
#define REACTIVE_RELAY_H

#include "store/event.h"

#include <state/effect.h>

/* A listener's divert_fn. */
state_status relay_divert(dispatch *d, event *e, bool *taken);

/* Has `b` called for each new result of `c`. */
state_status relay_computed(binding *b, state_computed *c);

#endif
