/*
 * `unevaluatedItems` and `unevaluatedProperties`.
 *
 * The specification has each keyword note what it has evaluated, which would take a note for every
 * value of a large container at every commit. But which values a rule evaluates can be read off the
 * rule. So it is enough to find the rules that apply to the container and that it keeps: the
 * coverage. While that stays the same from one version to the next, so does the test of each value.
 */
#include "schema/check.h"

typedef struct {
    contents_test test;
    const slot *container;
    unsigned choices; /* how many bits of the variant are in use */
    bool covers_all;
} coverage_search;

static bool note_choice(coverage_search *s, bool taken) {
    s->test.question.variant = s->test.question.variant << 1 | taken;
    s->test.apart = ++s->choices <= 64;
    return taken;
}

static void gather_coverage(checker *c, coverage_search *s, const rule *r);

/*
 * If no alternative is kept, the container is invalid anyway. They all count then, so that a report
 * does not also call each of their members unevaluated.
 */
static void gather_alternatives(checker *c, coverage_search *s, rule_list alternatives) {
    bool any_kept = false;
    for (size_t i = 0; i < alternatives.count; i++) {
        if (note_choice(s, check_in_doubt(c, alternatives.items[i], s->container))) {
            any_kept = true;
            gather_coverage(c, s, alternatives.items[i]);
        }
    }
    for (size_t i = 0; i < alternatives.count && !any_kept; i++)
        gather_coverage(c, s, alternatives.items[i]);
}

static bool is_gathered(const checker *c, const coverage_search *s, const rule *r) {
    for (size_t i = s->test.covering; i < c->coverage.count; i++)
        if (c->coverage.items[i] == r)
            return true;
    return false;
}

/* `r` may be NULL. */
static void gather_coverage(checker *c, coverage_search *s, const rule *r) {
    if (r == NULL || s->covers_all || is_gathered(c, s, r) ||
        !succeeds(c, VECTOR_PUSH(&c->coverage, r) ? STATE_OK : STATE_ERR_NOMEM))
        return;
    const bool is_inner = r != s->test.question.rule;
    if (slot_tag(*s->container) == TAG_ARRAY) {
        s->test.first = MAX(s->test.first, r->prefix.count);
        s->covers_all = r->items != NULL || (is_inner && r->unevaluated_items != NULL);
    } else {
        s->covers_all = r->additional != NULL || (is_inner && r->unevaluated_members != NULL);
        for (size_t i = 0; i < r->dependencies.count; i++) {
            const dependency *d = &r->dependencies.items[i];
            if (d->rule != NULL && note_choice(s, member_as_saved(s->container, &d->key) != NULL))
                gather_coverage(c, s, d->rule);
        }
    }
    for (size_t i = 0; i < r->all_of.count; i++)
        gather_coverage(c, s, r->all_of.items[i]);
    gather_alternatives(c, s, r->any_of);
    gather_alternatives(c, s, r->one_of);
    if (r->condition != NULL) {
        const bool holds = note_choice(s, check_in_doubt(c, r->condition, s->container));
        gather_coverage(c, s, holds ? r->condition : NULL);
        gather_coverage(c, s, holds ? r->then : r->otherwise);
    }
}

/* Leaves the coverage on top of the checker's stack. */
static void find_coverage(checker *c, const rule *r, const slot *container, coverage_search *s) {
    const bool is_array = slot_tag(*container) == TAG_ARRAY;
    *s = (coverage_search){
        .test = test_of(r, is_array ? KEY_UNEVALUATED_ITEMS : KEY_UNEVALUATED_PROPERTIES, 0),
        .container = container};
    s->test.question.variant = 1; /* so that choices of different number are spelled differently */
    s->choices = 1;
    s->test.covering = c->coverage.count;
    gather_coverage(c, s, r);
    s->test.covering_end = c->coverage.count;
    c->work += s->test.covering_end - s->test.covering;
}

bool check_unevaluated(checker *c, const rule *r, const slot *v, const slot *valid) {
    coverage_search s;
    uint64_t valid_variant = 0;
    if (valid != NULL) {
        find_coverage(c, r, valid, &s);
        valid_variant = s.test.apart ? s.test.question.variant : 0;
        c->coverage.count = s.test.covering;
    }
    find_coverage(c, r, v, &s);
    const bool is_covered_alike = s.test.apart && s.test.question.variant == valid_variant;
    const bool kept =
        s.covers_all || check_contents(c, &s.test, v, is_covered_alike ? valid : NULL);
    c->coverage.count = s.test.covering;
    return kept;
}

bool is_covered_item(checker *c, const contents_test *t, const slot *item) {
    for (size_t n = t->covering; n < t->covering_end; n++) {
        const rule *contains = c->coverage.items[n]->contains;
        if (contains != NULL && check_in_doubt(c, contains, item))
            return true;
    }
    return false;
}

bool is_covered_member(checker *c, const contents_test *t, const node *leaf, unsigned i) {
    for (size_t n = t->covering; n < t->covering_end; n++) {
        const rule *r = c->coverage.items[n];
        if (property_rule(r, leaf->shape, i) != NULL)
            return true;
        for (size_t k = 0; k < r->pattern_properties.count; k++) {
            const pattern_property *p = &r->pattern_properties.items[k];
            if (matches_pattern(c, p->regex, shape_key(leaf->shape, i).text, p->rule->site, NULL))
                return true;
        }
    }
    return false;
}
