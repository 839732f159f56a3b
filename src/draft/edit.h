/* Reads and writes through a draft, at any kind of address. The public calls are made of these. */
#ifndef DRAFT_EDIT_H
#define DRAFT_EDIT_H

#include "path/address.h"
#include "value/order.h"

#include <state/draft.h>

typedef enum {
    PUT_SET,    /* as state_draft_set() */
    PUT_ADD,    /* the same, but an array index inserts */
    PUT_REPLACE /* something must be there */
} put_mode;

/* If one of these fails, so does the transaction. */
state_status draft_put(state_draft d, const address *a, put_mode mode, state_value v);
state_status draft_remove(state_draft d, const address *a);
state_status draft_copy(state_draft d, const address *from, const address *to);
state_status draft_move(state_draft d, const address *from, const address *to);

/* As state_draft_set_path(), where no get has come before. */
state_status draft_set_path(state_draft d, const state_path *path, state_value args,
                            const state_value *value);

/* A value on its way from one place to another. */
typedef struct {
    state_value value;
    struct handle *handle; /* if it has a draft */
    size_t removal;        /* in the record */
} cargo;

/* The two halves of a move. Other writes may come between them. */
state_status draft_lift(state_draft d, const address *a, cargo *out);
state_status draft_lay(state_draft d, const address *a, const cargo *c);

/*
 * Put the members of the object at `a` in the order of `keys`, which has them all, or move the
 * member `key` to just before the member `next`. Either copies the object, and the record is not
 * told.
 */
state_status draft_order_members(state_draft d, const address *a, hashed_key *keys);
state_status draft_order_member(state_draft d, const address *a, const hashed_key *key,
                                const hashed_key *next);

/*
 * Puts the items of an array in an order of as many, which lists those that draft_get() has just
 * given. (order.c)
 */
state_status draft_reorder(state_draft d, const address *a, const item_order *order);

/* As state_draft_get(). */
state_value draft_read(state_draft d, const address *a);

/* The same, but it says why nothing is there. That alone does not fail the transaction. */
state_status draft_get(state_draft d, const address *a, state_value *out);

/* The type of what is there, without freezing it. A link at the end is not followed. */
state_type draft_type(state_draft d, const address *a);

/* STATE_ERR_STALE or STATE_ERR_NESTED unless the draft can be written now. */
state_status draft_check(state_draft d);

/*
 * Fails the transaction with the last error, and returns its status. If it has failed since
 * draft_has_failed() gave `had_failed` false, the message is replaced, so a caller can add to it.
 */
bool draft_has_failed(state_draft d);
state_status draft_fail(state_draft d, bool had_failed);

#endif
