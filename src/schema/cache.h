/*
 * Answers that took long to find, by the node or string that they are about. All zero is empty.
 *
 * A frozen node never changes, so an answer holds for as long as the node lives. The cache has one
 * reference to each node, so that its address cannot come to mean another. Once that reference is
 * the last, nobody can ask about the node again, and a sweep drops it.
 */
#ifndef SCHEMA_CACHE_H
#define SCHEMA_CACHE_H

#include "schema/rule.h"

/* Whether the value keeps the rule, if `keyword` is KEY_FALSE. For the others, see check.h. */
typedef struct {
    const rule *rule;
    keyword keyword;
    uint64_t variant;
} question;

typedef struct answer {
    question question;
    size_t result;
    struct answer *next;
} answer;

typedef struct {
    slot value;
    answer *answers;
} cache_entry;

typedef struct {
    VECTOR(cache_entry) entries; /* oldest first, and so children before their parents */
    VECTOR(uint32_t) table;      /* by hash: the number of an entry, counted from 1 */
    size_t credit;               /* towards the next sweep */
} answer_cache;

/* The answer, or NULL. */
const answer *cache_find(const answer_cache *cache, slot value, question q);

state_status cache_add(answer_cache *cache, slot value, question q, size_t result);

/* Call it after each use. Now and then it sweeps, at a constant cost for each use and answer. */
void cache_tidy(answer_cache *cache);

void cache_free(answer_cache *cache);

#endif
