/*
 * How large a value is when written out. Through sharing, a small value may stand for more than
 * could ever be visited, so the question is only ever whether it fits a budget.
 */
#ifndef PATCH_BUDGET_H
#define PATCH_BUDGET_H

#include "value/value.h"

typedef struct {
    size_t values;
    size_t bytes; /* of strings, links, digits and keys */
} budget;

/* Takes a frozen value and all inside it from the budget. False as soon as that is too little. */
bool budget_spend(budget *b, state_value v);

#endif
