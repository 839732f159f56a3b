/*
 * Checking a value against a rule. Two things make the cost of a commit follow its change.
 *
 * Most keywords must all hold: `properties`, `items`, `allOf`, `$ref`. If the last state kept such
 * a rule, each of its parts kept the rules below. So a check takes a second value, `valid`, that is
 * known to keep the rule, and goes down both together. What they share is done. That needs no
 * memory and holds no node, so the commit stays as cheap as it was.
 *
 * Below `anyOf`, `oneOf`, `not`, `if` and `contains` it does not work: that the last state was
 * valid does not tell which alternative it kept. There the checker is in doubt. It looks at
 * everything, but remembers each answer that took more than a little work, also for the chunks of a
 * large container. After an edit it finds answers for all but the chunks on the edit's path.
 *
 * A second cache lasts for one run and serves the rest. It only takes answers that were much work,
 * and keeps a value or a schema that repeats itself through sharing from taking exponential time.
 *
 * A check is quiet: it gives its verdict as soon as it has one. To say what is wrong, the same code
 * runs again with a `report`, and only where a quiet check has failed. Each violation is then noted
 * and counts as kept, so that the search goes on until the report has enough.
 */
#ifndef SCHEMA_CHECK_H
#define SCHEMA_CHECK_H

#include "schema/cache.h"
#include "schema/stack.h"
#include "value/object.h"

typedef struct report report;

/* One thread uses it at a time. */
typedef struct {
    const state_schema *schema;
    state_status status; /* after a failure, verdicts mean nothing */
    report *report;      /* NULL while it is quiet */
    size_t work;         /* roughly, the values that a repeat of the check would look at */
    unsigned nesting;
    stack_bound stack;
    bool in_doubt;
    answer_cache lasting, passing;
    uint64_t
        answered; /* a filter of the rules that have answers about whole values; most have none */
    VECTOR(const rule *) coverage; /* a stack: see contents_test */
    regex_scratch *scratch;
} checker;

void checker_free(checker *c);

/* `v` is frozen. `valid` is known to keep the schema, or is missing. `fn` may be NULL. */
state_status checker_run(checker *c, state_value v, state_value valid, state_violation_fn fn,
                         void *ctx);

/* Ends a run: gives its status, and lets go of what it needed. */
state_status checker_rest(checker *c);

/* Takes a status. After a failure it is false, and the run is over. */
static inline bool succeeds(checker *c, state_status status) {
    if (UNLIKELY(status != STATE_OK) && c->status == STATE_OK)
        c->status = status;
    return status == STATE_OK;
}

/* Whole values. `valid` may be NULL. (check.c) */

bool check_in_full(checker *c, const rule *r, const slot *v, const slot *valid);

/* A character has one to four bytes, which is usually enough to know. */
static inline bool surely_has_length(count_range range, size_t bytes) {
    return bytes <= range.most && (bytes + 3) / 4 >= range.least;
}

static inline bool is_same_as_a_choice(const rule *r, const slot *v) {
    for (size_t i = 0; i < r->choices.count; i++)
        if (slot_identical(r->choices.items[i].value, *v))
            return true;
    return false;
}

/* Most scalars are seen to keep their rule at a glance. False says nothing. */
static ALWAYS_INLINE bool is_plainly_kept(const rule *r, const slot *v) {
    const tag t = slot_tag(*v);
    if ((r->sure_tags >> t & 1) != 0)
        return true;
    if ((r->bounded_tags >> t & 1) != 0)
        return t == TAG_INT ? v->as.integer >= r->lowest && v->as.integer <= r->highest
                            : surely_has_length(r->length, slot_text(v).length);
    return (r->listed_tags >> t & 1) != 0 &&
           (slot_identical(r->constant, *v) || is_same_as_a_choice(r, v));
}

static ALWAYS_INLINE bool check_quietly(checker *c, const rule *r, const slot *v,
                                        const slot *valid) {
    return is_plainly_kept(r->target, v) || check_in_full(c, r->target, v, valid);
}

/* A quiet check of a rule that the value need not keep. */
bool check_in_doubt(checker *c, const rule *r, const slot *v);

/* Goes through the rule's keywords without the cache, and is not quiet. */
bool check_as_saved(checker *c, const rule *r, const slot *v, const slot *valid);

/* The answer, or NULL. */
const answer *recall_answer(checker *c, slot v, question q);

/* Remembers an answer if the work since `start` makes that worth it. */
void remember_answer(checker *c, slot v, question q, size_t result, size_t start);

/* What makes an answer worth each cache, and what it counts as once it is there. */
enum { LASTING_WORK = 64, PASSING_WORK = 4096, ANSWER_WORK = 8 };

static inline bool is_worth_remembering(const checker *c, size_t start) {
    return c->work - start > (c->in_doubt ? LASTING_WORK : PASSING_WORK);
}

/* The keywords about one type. (check_scalar.c, check_array.c, check_object.c) */
bool check_choices(checker *c, const rule *r, const slot *v);
bool check_number(checker *c, const rule *r, const slot *v);
bool check_string(checker *c, const rule *r, const slot *v);
bool check_array(checker *c, const rule *r, const slot *v, const slot *valid);
bool check_object(checker *c, const rule *r, const slot *v, const slot *valid);

/* `member` is that of `at` which has the pattern, or NULL if the pattern is the name of `at`. */
bool matches_pattern(checker *c, const regex *pattern, span text, const site *at,
                     const char *member);

/* The value of a member, or NULL. A function is no member. */
static inline const slot *member_as_saved(const slot *object, const hashed_key *key) {
    const slot *member = object_find(object->as.node, key, NULL);
    return member != NULL && slot_tag(*member) != TAG_FUNCTION ? member : NULL;
}

/* The rule that `properties` has for a key, or NULL. */
static ALWAYS_INLINE const rule *property_rule(const rule *r, const shape *keys, unsigned i) {
    const size_t mask = r->property_table.count - 1;
    if (r->properties.count == 0)
        return NULL;
    for (size_t at = property_home(keys->words[i]);; at++) {
        const property *p = r->property_table.items[at & mask];
        if (p == NULL || shape_has_at(keys, i, &p->key))
            return p != NULL ? p->rule : NULL;
    }
}

/* What is in a container. (contents.c) */

/*
 * A test for each item from `first` on, or for each member. The question's keyword says which:
 * KEY_ITEMS, KEY_CONTAINS, KEY_PROPERTIES for all that a rule says of members, or one of the two
 * for what is unevaluated. A hit is a value that matches `contains`, or that fails any other test.
 */
typedef struct {
    question question;
    size_t first;
    size_t enough; /* counting stops at so many hits */

    /*
     * For what is unevaluated: the part of the checker's `coverage` that has the rules which do
     * evaluate something here. Those depend on the alternatives that the container keeps. The
     * question's variant spells these choices, unless there are too many to tell it `apart`.
     */
    size_t covering, covering_end;
    bool apart;
} contents_test;

static inline contents_test test_of(const rule *r, keyword k, size_t first) {
    return (contents_test){.question = {r, k, 0}, .first = first, .enough = 1, .apart = true};
}

/* Counts the hits in a whole container, up to `enough`. */
size_t count_hits(checker *c, const contents_test *t, const slot *container);

/* Whether there is no hit. `valid`, if it is not NULL, has none. */
bool check_contents(checker *c, const contents_test *t, const slot *v, const slot *valid);

/* `unevaluatedItems` or `unevaluatedProperties`. (unevaluated.c) */
bool check_unevaluated(checker *c, const rule *r, const slot *v, const slot *valid);

/*
 * Whether one item, or member `i` of a leaf, passes a test. `valid` is an item that passes it, or
 * the member of that key in an object that does.
 */
bool item_passes(checker *c, const contents_test *t, size_t index, const slot *v,
                 const slot *valid);
bool member_passes(checker *c, const contents_test *t, const node *leaf, unsigned i,
                   const slot *valid);
bool is_covered_item(checker *c, const contents_test *t, const slot *item);
bool is_covered_member(checker *c, const contents_test *t, const node *leaf, unsigned i);

/* Whether the items that `valid` does not have pass, wherever the others have gone. (changes.c) */
bool changed_items_pass(checker *c, const contents_test *t, const node *array, const node *valid);

/* Violations. These are true if the search is to go on. (report.c) */

/* What a message needs besides the rule and the value. */
typedef struct {
    size_t numbers[2]; /* a count, or the two items or alternatives that clash */
    span keys[2];      /* a missing key, and the one that requires it */
} finding;

/* `found` may be NULL. */
bool report_violation(checker *c, const rule *r, keyword k, const slot *v, const finding *found);

/* For `anyOf` or `oneOf`, when the value keeps no alternative. */
bool report_closest(checker *c, const rule *r, keyword k, const slot *v);

/* These look for what is wrong with the same value, an item, a member or a key. */
bool report_here(checker *c, const rule *r, const slot *v, const slot *valid);
bool report_item(checker *c, const rule *r, size_t index, const slot *v, const slot *valid);
bool report_member(checker *c, const rule *r, const shape *keys, unsigned i, const slot *v,
                   const slot *valid);
bool report_key(checker *c, const rule *r, const slot *key);

/* Reports on a value that has failed. Gives STATE_ERR_INVALID, unless something else goes wrong. */
state_status report_all(checker *c, const slot *v, const slot *valid, state_violation_fn fn,
                        void *ctx);

static inline bool violated(checker *c, const rule *r, keyword k, const slot *v) {
    return c->report != NULL && report_violation(c, r, k, v, NULL);
}

static inline bool check_here(checker *c, const rule *r, const slot *v, const slot *valid) {
    return check_quietly(c, r, v, valid) || (c->report != NULL && report_here(c, r, v, valid));
}

static ALWAYS_INLINE bool check_item(checker *c, const rule *r, size_t index, const slot *v,
                                     const slot *valid) {
    return check_quietly(c, r, v, valid) ||
           (c->report != NULL && report_item(c, r, index, v, valid));
}

/* The items of a leaf that starts at index `start`, as far as they are not before `first`. */
static ALWAYS_INLINE bool check_leaf_items(checker *c, const rule *r, const node *leaf,
                                           size_t start, size_t first) {
    c->work += leaf->count;
    for (size_t i = first - MIN(first, start); i < leaf->count; i++)
        if (!check_item(c, r, start + i, &leaf->slots[i], NULL))
            return false;
    return true;
}

/* A count against its range. `k` is the keyword for the least, and the next for the most. */
bool report_count(checker *c, const rule *r, keyword k, const slot *v, size_t count);

static inline bool check_count(checker *c, const rule *r, keyword k, const slot *v,
                               count_range range, size_t count) {
    return (count >= range.least || (c->report != NULL && report_count(c, r, k, v, count))) &&
           (count <= range.most || (c->report != NULL && report_count(c, r, k + 1, v, count)));
}

#endif
