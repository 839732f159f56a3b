/* The three writes that all others are made of: overwrite, attach and detach. */
#ifndef DRAFT_WRITE_H
#define DRAFT_WRITE_H

#include "draft/edit.h"
#include "draft/place.h"

/* place_find() for a write. */
static inline state_status write_begin(place *p, state_draft d, const address *a, last_link last) {
    TRY(place_find(p, d, a, last));
    if (UNLIKELY(p->t->comparing))
        return FAIL(STATE_ERR_NESTED, "a callback of sort or filter cannot write");
    return STATE_OK;
}

/* The same, for a value that must be there. */
static inline state_status write_begin_present(place *p, state_draft d, const address *a,
                                               last_link last) {
    TRY(write_begin(p, d, a, last));
    return p->value != NULL ? STATE_OK : place_absent(p);
}

state_status write_failed(const place *p, const char *verb, state_status status);

/* After a failure, names the write in the message and dooms the transaction. */
static inline state_status write_end(const place *p, const char *verb, state_status status) {
    return LIKELY(status == STATE_OK) ? STATE_OK : write_failed(p, verb, status);
}

state_status place_record(const place *p, op_kind kind, size_t argument);

/*
 * Notes an operation at the place, if the transaction keeps a record. It comes before the edit. The
 * three writes below do it themselves.
 */
static inline state_status place_note(const place *p, op_kind kind, size_t argument) {
    return p->t->recording ? place_record(p, kind, argument) : STATE_OK;
}

/* Notes that the value at the place is about to be removed. */
state_status place_note_removal(const place *p);

/* After an edit of the open array: its items from `index` on have moved by `change`. */
void place_note_shift(const place *p, size_t index, int64_t change);

/* Replaces the value that is there, unless `v` equals it. */
state_status place_overwrite(place *p, state_value v);

/* Adds a new member, or an item before the one that is there or at the end. */
state_status place_attach(place *p, state_value v);

/* Removes the value that is there. */
state_status place_detach(place *p);

/* Overwrites or attaches, and makes the parents that are missing. */
state_status place_put(place *p, put_mode mode, state_value v);

#endif
