/* A store with a transaction open on it, so that a test can read from top to bottom. */
#ifndef DRAFT_EDITING_H
#define DRAFT_EDITING_H

#include "support/structure.h"
#include "support/support.h"

typedef struct {
    state_store *store;
    state_value before;
    state_draft root;
} editing;

static inline editing edit_store(state_store *s) {
    editing e = {.store = s, .before = snapshot_of(s)};
    assert_ok(state_begin(s, NULL, &e.root));
    return e;
}

static inline editing edit_json(const char *text) {
    return edit_store(store_of(text));
}

/* Commits, and gives the new root. */
static inline state_value committed(const editing *e) {
    assert_ok(state_commit(e->root));
    const state_value after = snapshot_of(e->store);
    const char *fault = structure_fault(after);
    assert_string_equal(fault != NULL ? fault : "", "");
    return after;
}

static inline bool same_node(state_value a, state_value b) {
    return state_identity(a) != 0 && state_same(a, b);
}

#define assert_same_at(a, a_path, b, b_path) \
    assert_true(same_node(state_get(a, a_path), state_get(b, b_path)))

#endif
