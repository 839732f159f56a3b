/*
 * A second validator, which follows the specification word for word: it reads the schema as it
 * goes, looks at every value, and collects annotations. It shares no code with the library's.
 *
 * It knows what invent_schema() writes: a reference names a member of the root's definitions by its
 * last segment, the one dynamic anchor is in the definitions of its resource as "each", patterns
 * mean the same to POSIX, and numbers are small multiples of a half.
 */
#ifndef TEST_ORACLE_H
#define TEST_ORACLE_H

#include <state/state.h>

bool oracle_accepts(state_value definitions, state_value schema, state_value v);

#endif
