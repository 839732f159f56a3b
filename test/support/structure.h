/* Checks the invariants of frozen nodes. */
#ifndef SUPPORT_STRUCTURE_H
#define SUPPORT_STRUCTURE_H

#include <state/value.h>

/* What is wrong with the nodes of a frozen value, or NULL. */
const char *structure_fault(state_value v);

#endif
