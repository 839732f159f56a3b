/* The words for a violation. */
#ifndef SCHEMA_MESSAGE_H
#define SCHEMA_MESSAGE_H

#include "schema/check.h"

typedef struct {
    const rule *rule;
    keyword keyword;
    state_value value;
    finding found;
    unsigned types; /* those that would have done, if it has none of them; otherwise 0 */
    span path;
    bool is_key;       /* the value is a key of the object at the path */
    keyword choice_of; /* if the rule is in the closest alternative of this; otherwise KEY_FALSE */
} broken_rule;

/* Makes it the last error, as STATE_ERR_INVALID. */
void describe_broken_rule(const broken_rule *b);

#endif
