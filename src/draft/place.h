/*
 * Finding a place in a transaction's tree. The search copies nothing. It leaves a trail from the
 * root in the transaction, along which a write can then open the nodes. So there is one place at a
 * time, and a callback in between means finding it again.
 */
#ifndef DRAFT_PLACE_H
#define DRAFT_PLACE_H

#include "draft/workspace.h"
#include "path/route.h"

typedef struct {
    transaction *t;
    const slot *value;     /* NULL if the last step found nothing. The route may go on */
    const slot *container; /* what that step was taken in, of any type. NULL at the root */
    const segment *step;
    handle *handle, *container_handle; /* where there are any */
    size_t container_trail;            /* how much of the trail leads to the container */
    unsigned depth;                    /* containers above the value */
    bool is_draft;                     /* it is the draft's own place */

    /* What was asked for. */
    state_draft draft;
    const address *asked;

    segment own_step;
    char digits[DECIMAL_SIZE];
    address detour;
    route route;
} place;

typedef enum { AT_LINK, THROUGH_LINK } last_link;

/* Goes as far as there are values. p->t is set come what may, and is NULL for a stale draft. */
state_status place_find(place *p, state_draft d, const address *a, last_link last);

/* Goes on into the value, or goes to another element of the container. */
state_status place_enter(place *p, const segment *step);
state_status place_beside(place *p, const segment *step);

/* The last step, as the container understands it. */
static inline path_step place_step(const place *p) {
    return slot_tag(*p->container) == TAG_ARRAY ? step_to_item(p->step->index)
                                                : step_to_member(p->step->key);
}

/* Why p->value is NULL. */
state_status place_absent(const place *p);

/* STATE_ERR_TYPE, for a value that is not what `wanted` says. */
state_status place_mistyped(const place *p, const char *wanted);

/* Open all above the container or the value, and give its slot. NULL if there is no memory. */
slot *place_open_container(place *p);
slot *place_open(place *p);

/* What the transaction's base has at the same path, or NULL. */
const slot *place_old_value(const place *p);

/* Freezes the value if it is open, and gives a view that lasts until the transaction ends. */
state_status place_get(place *p, state_value *out);

/* Makes sure of p->handle, for a value that is there or a member that could be. */
state_status place_make_handle(place *p);

/* Puts "cannot VERB PATH" before the last error. */
void place_blame(const place *p, const char *verb);

#endif
