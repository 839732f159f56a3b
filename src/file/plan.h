/* Which entries of an old container's text serve for the members or items of the new container. */
#ifndef FILE_PLAN_H
#define FILE_PLAN_H

#include "file/outline.h"
#include "value/value.h"

#define NO_ENTRY SIZE_MAX

/* One entry of the new text. */
typedef struct {
    size_t source; /* its entry in the outline, or NO_ENTRY for a new one */
    bool stays;    /* it has a source and has not moved; such entries keep their order */
    state_value before, after; /* both are missing for a repeated key that a later one overrides */
    span key;                  /* of a new member */
} planned_entry;

typedef VECTOR(planned_entry) plan;

/* state_equal() for frozen values, which remembers the result for deep ones, equal or not. */
bool equal_with_memo(memo *compared, state_value a, state_value b);

/* `text` is the outline of `before`, and `after` has its type. Overwrites `out`. */
state_status plan_entries(memo *compared, const outline *text, state_value before,
                          state_value after, plan *out);

#endif
