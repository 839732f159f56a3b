/*
 * The cursor: a position in a transaction's tree. Every edit moves one down its path, and then
 * writes where it stands (write.h).
 *
 * Moving copies nothing, since the edit may turn out to change nothing. The cursor leaves a *trail*
 * instead: the number of the slot that it took in each node. A write then opens the nodes along the
 * trail without searching again, and the record and error messages read the path back from it.
 *
 *     path     /tasks      /40           /done
 *     nodes    root     branch  leaf     task
 *     trail    0        2       8        2
 *
 * The trail is kept in the transaction, so there is one cursor at a time. After a callback, which
 * may have used drafts, it has to be moved down again.
 */
#ifndef DRAFT_CURSOR_H
#define DRAFT_CURSOR_H

#include "draft/workspace.h"
#include "path/address.h"

typedef struct {
    transaction *t;
    const slot *value;     /* NULL if the last step found nothing. The path may go on */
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
    path_reader rest;
} draft_cursor;

typedef enum { AT_LINK, THROUGH_LINK } last_link;

/* Goes as far as there are values. cur->t is set come what may, and is NULL for a stale draft. */
state_status cursor_find(draft_cursor *cur, state_draft d, const address *a, last_link last);

/* Goes on into the value, or goes to another element of the container. */
state_status cursor_enter(draft_cursor *cur, const segment *step);
state_status cursor_beside(draft_cursor *cur, const segment *step);

/* The last step, as the container understands it. */
static inline path_step cursor_step(const draft_cursor *cur) {
    return slot_tag(*cur->container) == TAG_ARRAY ? step_to_item(cur->step->index)
                                                  : step_to_member(cur->step->key);
}

/* Why cur->value is NULL. */
state_status cursor_absent(const draft_cursor *cur);

/* STATE_ERR_TYPE, for a value that is not what `wanted` says. */
state_status cursor_mistyped(const draft_cursor *cur, const char *wanted);

/* Open all above the container or the value, and give its slot. NULL if there is no memory. */
slot *cursor_open_container(draft_cursor *cur);
slot *cursor_open(draft_cursor *cur);

/* What the transaction's base has at the same path, or NULL. */
const slot *cursor_old_value(const draft_cursor *cur);

/* Freezes the value if it is open, and gives a view that lasts until the transaction ends. */
state_status cursor_get(draft_cursor *cur, state_value *out);

/* Makes sure of cur->handle, for a value that is there or a member that could be. */
state_status cursor_make_handle(draft_cursor *cur);

/* Puts "cannot VERB PATH" before the last error. */
void cursor_blame(const draft_cursor *cur, const char *verb);

#endif
