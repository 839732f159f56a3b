/* The inside of a transaction. Other layers go through transaction.h. */
#ifndef DRAFT_WORKSPACE_H
#define DRAFT_WORKSPACE_H

#include "base/arena.h"
#include "base/buffer.h"
#include "base/error.h"
#include "draft/handle.h"
#include "draft/record.h"
#include "draft/refreeze.h"
#include "draft/writes.h"
#include "value/tree.h"
#include "value/value.h"

#include <state/draft.h>
#include <state/store.h>

typedef struct transaction transaction;
typedef handle *handle_ref;

enum { FIRST_LAYOUT = 1, QUICK_STEPS = WRITTEN_DEPTH_MAX - PACKED_STEPS - TRAIL_STEP };

/* Where a quick cursor ended. It holds until a node is opened. */
typedef struct {
    const slot *value;
    node *container;
    slot *from;         /* where its trail begins */
    const uint8_t *end; /* of the trail */
    uint8_t steps[QUICK_STEPS + TRAIL_STEP];
} saved_cursor;

/* Where the latest get by a compiled path ended, since a set of the same place so often follows. */
typedef struct {
    uint64_t path; /* its serial, or 0 once any node has been opened since */
    uint64_t draft;
    state_value args; /* missing or an integer */
    saved_cursor at;
} last_get;

struct transaction {
    uint64_t serial; /* in its drafts. No other transaction of the process has it */
    transaction *outer;
    struct state_store *owner; /* NULL for state_produce() */

    slot base, root;
    size_t first_entry;
    uint64_t layout;     /* counts the edits that may have done more than change a scalar */
    state_status status; /* of the first failure, which `error` describes */
    bool open;
    bool has_set_scalars; /* with the quick cursor, which leaves the layout alone */
    bool rewritten;       /* it may have set one of them twice */
    bool slots_moved;     /* it has done more than set scalars and append to leaves with room */
    bool broken;          /* an edit ran out of memory half way, so the tree cannot be read */
    bool restored;        /* see transaction_restore() */
    bool calling;         /* the transaction's own callback is running */
    bool comparing;       /* a callback of sort or filter is */

    bool recording;     /* its edits are noted in `record` */
    bool infers_moves;  /* see `departure` in write.c */
    uint32_t moves;     /* gives each move in a record its ticket */
    edit_record record; /* lasts until the next transaction begins */
    marker_tree departures;

    handle root_handle;
    arena scraps; /* handles, and text that must last until the end */
    VECTOR(uint8_t) trail;
    VECTOR(handle_ref) lineage;
    refreezer refreezer;
    last_get last_get;
    ledger ledger;
    saved_error error;
    state_update_options options; /* for the owner, from state_begin() to state_commit() */
};

/* Whether it has done nothing but put scalars in the place of others. See writes.h. */
static inline bool transaction_is_lined_up(const transaction *t) {
    return t->layout == FIRST_LAYOUT;
}

/* Whether a scalar that is set now must be noted in the record. */
static inline bool transaction_records_scalars(const transaction *t) {
    return UNLIKELY(!transaction_is_lined_up(t)) && t->recording;
}

/* Records the scalars that were set until now. It comes before any edit of another kind. */
static inline state_status transaction_record_writes(transaction *t) {
    if (t->has_set_scalars && transaction_is_lined_up(t) && t->recording &&
        t->record.words.count == 0)
        return record_add_writes(&t->record, &t->base, &t->root);
    return STATE_OK;
}

/* The open transactions of this thread, the latest first. */
extern FAST_THREAD_LOCAL transaction *innermost_transaction;

/* An object takes serial numbers in blocks, so that a transaction touches no shared counter. */
enum { SERIAL_BLOCK = 1 << 16 };
uint64_t take_serial_block(void);

/* The draft's transaction if it is open on this thread, or else NULL. */
static inline transaction *transaction_of(state_draft d) {
    transaction *t = innermost_transaction;
    while (t != NULL && t->serial != d.opaque[0])
        t = t->outer;
    return t;
}

static inline state_draft draft_of(const transaction *t, const handle *h) {
    return (state_draft){{t->serial, (uintptr_t)h}};
}

/* For a draft whose transaction is open. */
static inline handle *handle_of(state_draft d) {
    return value_pointer(value_make(TAG_MISSING, d.opaque[1], 0));
}

/* Why a draft has no open transaction on this thread. */
state_status fail_stale(void);

/* Notes the last error, whose status is `status`, as a failure of the transaction. */
state_status transaction_fail(transaction *t, state_status status);

#endif
