/* The three writes that all others are made of: overwrite, attach and detach. */
#ifndef DRAFT_WRITE_H
#define DRAFT_WRITE_H

#include "draft/cursor.h"
#include "draft/edit.h"

/* cursor_find() for a write. */
static inline state_status write_begin(draft_cursor *cur, state_draft d, const address *a,
                                       last_link last) {
    TRY(cursor_find(cur, d, a, last));
    if (UNLIKELY(cur->t->comparing))
        return FAIL(STATE_ERR_NESTED, "a callback of sort or filter cannot write");
    return STATE_OK;
}

/* The same, for a value that must be there. */
static inline state_status write_begin_present(draft_cursor *cur, state_draft d, const address *a,
                                               last_link last) {
    TRY(write_begin(cur, d, a, last));
    return cur->value != NULL ? STATE_OK : cursor_absent(cur);
}

state_status write_failed(const draft_cursor *cur, const char *verb, state_status status);

/* After a failure, names the write in the message and fails the transaction. */
static inline state_status write_end(const draft_cursor *cur, const char *verb,
                                     state_status status) {
    return LIKELY(status == STATE_OK) ? STATE_OK : write_failed(cur, verb, status);
}

state_status cursor_record(const draft_cursor *cur, op_kind kind, size_t argument);

/*
 * Notes an operation at the cursor, if the transaction keeps a record. It comes before the edit.
 * The three writes below do it themselves.
 */
static inline state_status cursor_note(const draft_cursor *cur, op_kind kind, size_t argument) {
    return cur->t->recording ? cursor_record(cur, kind, argument) : STATE_OK;
}

/* Notes that the value at the cursor is about to be removed. */
state_status cursor_note_removal(const draft_cursor *cur);

/* After an edit of the open array: its items from `index` on have moved by `change`. */
void cursor_note_shift(const draft_cursor *cur, size_t index, int64_t change);

/* Replaces the value that is there, unless `v` equals it. */
state_status cursor_overwrite(draft_cursor *cur, state_value v);

/* Adds a new member, or an item before the one that is there or at the end. */
state_status cursor_attach(draft_cursor *cur, state_value v);

/* Removes the value that is there. */
state_status cursor_detach(draft_cursor *cur);

/* Overwrites or attaches, and makes the parents that are missing. */
state_status cursor_put(draft_cursor *cur, put_mode mode, state_value v);

#endif
