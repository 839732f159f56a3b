/* What plain loads and saves share with attached files. */
#ifndef STORE_PERSIST_H
#define STORE_PERSIST_H

#include "base/cancel.h"
#include "store/store.h"

/* Gives `loaded` with the functions of `present`, wherever their parents remain. */
state_status keep_functions(state_value present, state_value loaded, state_value *out);

/* A stretch in which this thread holds a store's `saving`. They nest only if a save hook saves. */
typedef struct save_scope {
    state_store *store;
    const struct save_scope *outer;
    cancel_state cancellation;
} save_scope;

/* Takes `saving` and holds off cancellation. STATE_ERR_NESTED: this thread has it already. */
state_status saving_begin(state_store *s, save_scope *scope);
void saving_end(const save_scope *scope);

#endif
