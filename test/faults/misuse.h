/* What the tests of wrong arguments share. */
#ifndef FAULTS_MISUSE_H
#define FAULTS_MISUSE_H

#include "support/support.h"

#define assert_refused(call) assert_status(STATE_ERR_ARGUMENT, call)
#define assert_missing(v) assert_int_equal(state_type_of(v), STATE_TYPE_MISSING)

#define DOCUMENT "{'list':[1,2],'map':{'a':[3]}}"

/* A store of DOCUMENT has had no commit, and can still have one. */
static inline void assert_untouched(state_store *s) {
    assert_int_equal(state_version(s), 0);
    assert_json(DOCUMENT, snapshot_of(s));
    assert_ok(state_set(s, "/new", state_null()));
}

#endif
