/* The keywords about objects. */
#include "schema/check.h"

#define MEMBER_KEYWORDS KEYWORDS(KEY_PROPERTIES, KEY_PROPERTY_NAMES)

static ALWAYS_INLINE bool check_member(checker *c, const rule *r, const node *leaf, unsigned i,
                                       const slot *valid) {
    const slot *v = &leaf->slots[i];
    return check_quietly(c, r, v, valid) ||
           (c->report != NULL && report_member(c, r, leaf->shape, i, v, valid));
}

static NOINLINE bool check_key(checker *c, const rule *r, span key) {
    state_value long_key = state_missing();
    if (key.length > SHORT_MAX &&
        !succeeds(c, state_freeze(state_string_n(key.bytes, key.length), &long_key)))
        return false;
    const slot name = key.length > SHORT_MAX ? slot_of(long_key) : slot_short(key);
    const bool kept =
        check_quietly(c, r, &name, NULL) || (c->report != NULL && report_key(c, r, &name));
    state_release(long_key);
    return kept;
}

static bool check_by_patterns(checker *c, const rule *r, const node *leaf, unsigned i,
                              const slot *valid, bool is_named) {
    for (size_t n = 0; n < r->pattern_properties.count; n++) {
        const pattern_property *p = &r->pattern_properties.items[n];
        if (!matches_pattern(c, p->regex, shape_key(leaf->shape, i).text, p->rule->site, NULL))
            continue;
        is_named = true;
        if (!check_member(c, p->rule, leaf, i, valid))
            return false;
    }
    return is_named || r->additional == NULL || check_member(c, r->additional, leaf, i, valid);
}

/* For a rule without `patternProperties` and `propertyNames`, which is the usual kind. */
static ALWAYS_INLINE bool check_by_name(checker *c, const rule *r, const node *leaf, unsigned i,
                                        const slot *valid) {
    const rule *named = property_rule(r, leaf->shape, i);
    const rule *applying = named != NULL ? named : r->additional;
    return applying == NULL || check_member(c, applying, leaf, i, valid);
}

bool member_passes(checker *c, const contents_test *t, const node *leaf, unsigned i,
                   const slot *valid) {
    const rule *r = t->question.rule;
    if (slot_tag(leaf->slots[i]) == TAG_FUNCTION)
        return true;
    if (valid != NULL && slot_tag(*valid) == TAG_FUNCTION)
        valid = NULL;
    if (t->question.keyword == KEY_UNEVALUATED_PROPERTIES)
        return is_covered_member(c, t, leaf, i) ||
               check_member(c, r->unevaluated_members, leaf, i, valid);
    if (r->names != NULL && valid == NULL &&
        !check_key(c, r->names, shape_key(leaf->shape, i).text))
        return false;
    const rule *named = property_rule(r, leaf->shape, i);
    return (named == NULL || check_member(c, named, leaf, i, valid)) &&
           check_by_patterns(c, r, leaf, i, valid, named != NULL);
}

/* `valid` is NULL, or has the same keys and keeps the rule. Neither has a function. */
static ALWAYS_INLINE bool check_leaf_by_name(checker *c, const rule *r, const node *leaf,
                                             const node *valid) {
    const unsigned count = leaf->count;
    if (valid == NULL) {
        c->work += count;
        for (unsigned i = 0; i < count; i++)
            if (!check_by_name(c, r, leaf, i, NULL))
                return false;
        return true;
    }
    for (unsigned i = 0; i < count; i++)
        if (!slot_identical(leaf->slots[i], valid->slots[i]) &&
            !check_by_name(c, r, leaf, i, &valid->slots[i]))
            return false;
    return true;
}

static NOINLINE bool check_any_members(checker *c, const rule *r, const slot *v,
                                       const slot *valid) {
    const contents_test t = test_of(r, KEY_PROPERTIES, 0);
    return check_contents(c, &t, v, valid);
}

static size_t count_members(checker *c, const node *object) {
    size_t count = node_length(object);
    uint64_t position = 0;
    for (const node *leaf;
         (object->flags & HOLDS_FUNCTION) != 0 && (leaf = next_leaf(object, &position)) != NULL;) {
        c->work += leaf->count;
        for (unsigned i = 0; i < leaf->count; i++)
            count -= slot_tag(leaf->slots[i]) == TAG_FUNCTION;
    }
    return count;
}

static COLD bool report_missing(checker *c, const rule *r, const slot *v, span key,
                                const dependency *cause) {
    const finding found = {.keys = {key, cause != NULL ? cause->key.text : span_of("")}};
    return report_violation(c, r, cause != NULL ? cause->keyword : KEY_REQUIRED, v, &found);
}

/* `cause` is NULL for `required`. */
static ALWAYS_INLINE bool check_required(checker *c, const rule *r, const slot *v, key_list keys,
                                         const dependency *cause) {
    for (size_t i = 0; i < keys.count; i++)
        if (member_as_saved(v, &keys.items[i]) == NULL &&
            !(c->report != NULL && report_missing(c, r, v, keys.items[i].text, cause)))
            return false;
    return true;
}

/* The last valid object has kept a dependent rule only if it had the key too. */
static NOINLINE bool check_dependencies(checker *c, const rule *r, const slot *v,
                                        const slot *valid) {
    for (size_t i = 0; i < r->dependencies.count; i++) {
        const dependency *d = &r->dependencies.items[i];
        if (member_as_saved(v, &d->key) == NULL)
            continue;
        const bool applied = valid != NULL && member_as_saved(valid, &d->key) != NULL;
        if (d->rule != NULL ? !check_here(c, d->rule, v, applied ? valid : NULL)
                            : !check_required(c, r, v, d->required, d))
            return false;
    }
    return true;
}

/* Whether both are small and have the very same keys, as after most edits. */
static bool share_their_keys(const node *a, const node *b) {
    return a->kind == NODE_MEMBERS && b->kind == NODE_MEMBERS && a->shape == b->shape &&
           ((a->flags | b->flags) & HOLDS_FUNCTION) == 0;
}

bool check_object(checker *c, const rule *r, const slot *v, const slot *valid) {
    const node *object = v->as.node;
    const bool keeps_keys = valid != NULL && share_their_keys(object, valid->as.node);
    if (!keeps_keys) {
        if ((r->keywords & KEYWORDS(KEY_MIN_PROPERTIES, KEY_MAX_PROPERTIES)) != 0 &&
            !check_count(c, r, KEY_MIN_PROPERTIES, v, r->member_count, count_members(c, object)))
            return false;
        if (!check_required(c, r, v, r->required, NULL))
            return false;
    }
    const bool is_plain =
        (keeps_keys || (valid == NULL && object->kind == NODE_MEMBERS &&
                        (object->flags & HOLDS_FUNCTION) == 0)) &&
        (r->keywords & (ONLY(KEY_PATTERN_PROPERTIES) | ONLY(KEY_PROPERTY_NAMES))) == 0;
    if ((r->keywords & MEMBER_KEYWORDS) != 0 &&
        !(is_plain ? check_leaf_by_name(c, r, object, keeps_keys ? valid->as.node : NULL)
                   : check_any_members(c, r, v, valid)))
        return false;
    return (r->dependencies.count == 0 || check_dependencies(c, r, v, valid)) &&
           (r->unevaluated_members == NULL || check_unevaluated(c, r, v, valid));
}
