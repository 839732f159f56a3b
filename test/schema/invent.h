/* Random states, edits to them, and schemas that the states keep but many edits break. */
#ifndef TEST_SCHEMA_INVENT_H
#define TEST_SCHEMA_INVENT_H

#include <state/state.h>

/* These last until forget_inventions(). */
state_value invent_state(uint64_t *seed);
state_value invent_schema(uint64_t *seed, state_value state, bool draft_7);
void forget_inventions(void);

/* A transaction of one edit or a few. Its context is the seed. */
state_status invent_edits(state_draft root, void *seed);

#endif
