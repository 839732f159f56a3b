/* Stores and snapshots that last until the end of a test. */
#include "support/fixture.h"

state_store *store_of(const char *text) {
    state_store *s = NULL;
    assert_ok(state_new(json(text), &s));
    keep_store(s, state_free);
    return s;
}

state_value snapshot_of(state_store *s) {
    state_value root;
    state_snapshot(s, &root);
    return keep(root);
}
