/* Documents for the tests of patches and history. Values last until the end of the test. */
#ifndef SUPPORT_DOCUMENTS_H
#define SUPPORT_DOCUMENTS_H

#include "support/support.h"

/* A frozen array of `count` items, each of which `make` gives through its out-parameter. */
typedef state_status (*item_fn)(size_t index, state_value *out);
state_value generated_array(size_t count, item_fn make);

/* The index, and {"id": index, "title": "task INDEX", "done": false, "tags": ["a", "b"]}. */
state_status number_item(size_t index, state_value *out);
state_status task_item(size_t index, state_value *out);

/* `inner` as the only item of an array, `levels` times over. */
state_value wrapped(state_value inner, size_t levels);

/* An equal value that shares no node with `v`, as if it came from another file. */
state_value unshared(state_value v);

/* `base` with an RFC 6902 patch, which is spelled as for json(). */
state_value patched(state_value base, const char *patch);

/* An object with awkward keys, repeated values, and containers both small and large. */
state_value random_document(uint64_t *seed);

/* A transaction of a few random edits anywhere below an object. Its context is the seed. */
state_status edit_at_random(state_draft root, void *seed);

#endif
