/*
 * A compiled schema is a graph of rules, one for each subschema. References are plain pointers, so
 * the graph has cycles, but each cycle goes into the value: the compiler refuses any other.
 *
 * What `$dynamicRef` names depends on the resources that were passed on the way to it. The compiler
 * knows each such way, and makes a subschema into one rule for each set of dynamic anchors under
 * which it can be reached. So whether a value keeps a rule depends on those two alone. That is what
 * lets a verdict be used again, for a part that two versions share.
 */
#ifndef SCHEMA_RULE_H
#define SCHEMA_RULE_H

#include "base/arena.h"
#include "schema/format.h"
#include "schema/numeric.h"
#include "schema/regex.h"
#include "schema/site.h"

#include <state/schema.h>

typedef struct rule rule;

#define LIST_OF(type) \
    struct {          \
        type *items;  \
        size_t count; \
    }

typedef LIST_OF(const rule *) rule_list;
typedef LIST_OF(hashed_key) key_list;

/* The types of JSON Schema. A number is one of TYPE_INTEGER and TYPE_FRACTION. */
enum {
    TYPE_NULL = 1 << 0,
    TYPE_BOOLEAN = 1 << 1,
    TYPE_INTEGER = 1 << 2,
    TYPE_FRACTION = 1 << 3,
    TYPE_STRING = 1 << 4,
    TYPE_ARRAY = 1 << 5,
    TYPE_OBJECT = 1 << 6,
    TYPE_NUMBER = TYPE_INTEGER | TYPE_FRACTION,
    TYPE_ANY = (1 << 7) - 1
};

/* From `least` to `most`, both included. */
typedef struct {
    size_t least, most;
} count_range;

typedef struct {
    hashed_key key;
    const rule *rule;
} property;

typedef struct {
    const regex *regex;
    const rule *rule;
} pattern_property;

/* What an object that has `key` must keep: further keys, or a rule. */
typedef struct {
    hashed_key key;
    key_list required;
    const rule *rule; /* may be NULL */
    keyword keyword;
} dependency;

typedef struct {
    uint64_t hash;
    slot value;
} choice;

/* What a subschema lacks is NULL, an empty list or the widest range. */
struct rule {
    const rule *target;   /* where it leads if it is only a reference, and otherwise itself */
    keyword_set keywords; /* those that it has and that check something */

    /* Each has a bit for every tag of which ... */
    uint16_t typed_tags;   /* all values keep `type` */
    uint16_t sure_tags;    /* all values keep the rule */
    uint16_t bounded_tags; /* only a number's bounds or a string's length remain to be checked */
    uint16_t listed_tags;  /* only `const` or a short `enum` remains */
    uint8_t types;
    uint32_t number;

    /* A range of integers that surely keep the four bounds, and those as they were written. */
    int64_t lowest, highest;
    state_value bounds[KEY_EXCLUSIVE_MAXIMUM - KEY_MINIMUM + 1];
    divisor multiple_of;

    count_range length;
    const regex *pattern;
    const text_format *format;

    slot constant;
    LIST_OF(choice) choices; /* sorted by hash */

    /* Draft 7's list of `items` is a `prefix`, and its `additionalItems` is then `items`. */
    count_range item_count, contained;
    rule_list prefix;
    const rule *items, *contains, *unevaluated_items;

    count_range member_count;
    key_list required;
    LIST_OF(dependency) dependencies;
    LIST_OF(property) properties;
    LIST_OF(const property *) property_table; /* by hash; a power of two, and mostly empty */
    LIST_OF(pattern_property) pattern_properties;
    const rule *additional, *names, *unevaluated_members;

    rule_list all_of; /* with `$ref` and `$dynamicRef` */
    rule_list any_of, one_of;
    const rule *negated, *condition, *then, *otherwise;

    state_value fallback; /* its `default` */
    const site *site;
};

struct state_schema {
    counted counted;
    const rule *root;
    uint32_t match_limit;
    state_value text, documents; /* rules and sites borrow from these */
    arena memory;
    VECTOR(regex *) regexes;
};

enum { FEW_CHOICES = 8 };

/* Where the search for a key starts in a property table. */
static inline size_t property_home(uint64_t word) {
    return (size_t)(word * UINT64_C(0x9e3779b97f4a7c15) >> 40);
}

/* Whether a number keeps `k`, which is one of the four bounds and which the rule has. */
static inline bool keeps_bound(const rule *r, keyword k, state_value number) {
    static const unsigned allowed[] = {IS_GREATER | IS_EQUAL, IS_LESS | IS_EQUAL, IS_GREATER,
                                       IS_LESS};
    return (numeric_compare(number, r->bounds[k - KEY_MINIMUM]) & allowed[k - KEY_MINIMUM]) != 0;
}

/* A hash on which equal values agree. A container is not read, as it may be large. */
static inline uint64_t choice_hash(state_value v) {
    return value_is_node(v) ? node_length(value_node(v)) : state_hash(v);
}

/* Sets the root, from the schema's `text` and `documents`. (compile.c) */
state_status schema_compile(state_schema *schema, unsigned flags);

/* Refuses loops, and works out what each rule derives from others or for speed. (finish.c) */
state_status rules_finish(rule *const *rules, size_t count);

#endif
