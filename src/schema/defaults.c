/*
 * Fills in defaults. Each step takes a container and gives it back, or gives a copy with more in
 * it. A rule's own defaults go in first, and those of `allOf` and references. The conditions are
 * judged only then, so that a default can decide which alternative applies.
 */
#include "schema/check.h"

#include "value/build.h"

/* The defaults that one default may bring with it. A few lines could otherwise ask for billions. */
enum { NESTED_DEFAULTS_MAX = 100000 };

/* The defaults that are being filled in, innermost first. */
typedef struct open_default {
    const rule *rule;
    const struct open_default *outer;
} open_default;

typedef struct {
    checker checker;
    answer_cache unchanged; /* as in check.h, against exponential time */
    const open_default *open;
    size_t nested_defaults;
    unsigned level; /* how many containers are around the value */
} filler;

/* Each of these replaces *v, which has a reference of its own, if there is something to add. */
static state_status fill_value(filler *f, const rule *r, slot *v);

/* A container that is being put together again. Each value has a reference. */
typedef struct {
    VECTOR(hashed_key) keys;
    VECTOR(slot) values;
    bool differs;
} new_contents;

/* The nearest default among the rules that surely apply, or the missing value. */
static state_value default_of(const rule *r, unsigned *steps) {
    state_value found = r->fallback;
    for (size_t i = 0; i < r->all_of.count && value_is_missing(found) && *steps > 0; i++) {
        --*steps;
        found = default_of(r->all_of.items[i], steps);
    }
    return found;
}

static bool is_open(const filler *f, const rule *r) {
    for (const open_default *d = f->open; d != NULL; d = d->outer)
        if (d->rule == r)
            return true;
    return false;
}

static state_status fill_below(filler *f, const rule *r, slot *v) {
    f->level++;
    const state_status status = fill_value(f, r, v);
    f->level--;
    return status;
}

static COLD state_status refuse_default(const rule *r, const char *cause) {
    return FAIL_AT(STATE_ERR_LIMIT, r->site, NULL, "has a default that %s", cause);
}

/* A default gets the defaults of its own members, but never itself again. */
static state_status add_default(filler *f, const property *p, new_contents *out) {
    unsigned steps = 1000;
    const state_value fallback = default_of(p->rule, &steps);
    if (value_is_missing(fallback) || is_open(f, p->rule))
        return STATE_OK;
    f->nested_defaults = f->open != NULL ? f->nested_defaults + 1 : 0;
    if (f->nested_defaults > NESTED_DEFAULTS_MAX)
        return refuse_default(p->rule, "is one of too many inside another");
    if (f->level + 1 + slot_summary(slot_of(fallback)).height > STATE_MAX_DEPTH)
        return refuse_default(p->rule, "would nest too deep");
    if (!VECTOR_PUSH(&out->keys, p->key) || !VECTOR_RESERVE(&out->values, 1))
        return STATE_ERR_NOMEM;
    slot *added = &out->values.items[out->values.count++];
    *added = slot_retain(slot_of(fallback));
    out->differs = true;

    const open_default opened = {p->rule, f->open};
    f->open = &opened;
    const state_status status = fill_below(f, p->rule, added);
    f->open = opened.outer;
    return status;
}

static state_status fill_member(filler *f, const rule *r, const node *leaf, unsigned i, slot *v) {
    const rule *named = property_rule(r, leaf->shape, i);
    bool is_additional = named == NULL;
    TRY(fill_below(f, named, v));
    for (size_t n = 0; n < r->pattern_properties.count; n++) {
        const pattern_property *p = &r->pattern_properties.items[n];
        if (matches_pattern(&f->checker, p->regex, shape_key(leaf->shape, i).text, p->rule->site,
                            NULL)) {
            is_additional = false;
            TRY(fill_below(f, p->rule, v));
        }
    }
    return fill_below(f, is_additional ? r->additional : NULL, v);
}

static state_status gather_contents(filler *f, const rule *r, const slot *v, new_contents *out) {
    const node *container = v->as.node;
    const bool is_object = slot_tag(*v) == TAG_OBJECT;
    uint64_t position = 0;
    for (const node *leaf; (leaf = next_leaf(container, &position)) != NULL;) {
        if (!VECTOR_RESERVE(&out->values, FANOUT) ||
            (is_object && !VECTOR_RESERVE(&out->keys, FANOUT)))
            return STATE_ERR_NOMEM;
        f->checker.work += leaf->count;
        for (unsigned i = 0; i < leaf->count; i++) {
            const size_t index = out->values.count++;
            slot *each = &out->values.items[index];
            *each = slot_retain(leaf->slots[i]);
            if (is_object)
                out->keys.items[out->keys.count++] = shape_key(leaf->shape, i);
            if (slot_is_node(*each) && is_object)
                TRY(fill_member(f, r, leaf, i, each));
            else if (slot_is_node(*each))
                TRY(fill_below(f, index < r->prefix.count ? r->prefix.items[index] : r->items,
                               each));
            out->differs |= !slot_identical(*each, leaf->slots[i]);
        }
    }
    for (size_t i = 0; i < r->properties.count && is_object; i++)
        if (object_find(container, &r->properties.items[i].key, NULL) == NULL)
            TRY(add_default(f, &r->properties.items[i], out));
    return STATE_OK;
}

static NOINLINE state_status fill_contents(filler *f, const rule *r, slot *v) {
    new_contents contents = {0};
    state_status status = gather_contents(f, r, v, &contents);
    if (status == STATE_OK && contents.differs) {
        const size_t count = contents.values.count;
        slot built;
        contents.values.count = 0;
        status = slot_tag(*v) == TAG_ARRAY ? array_build(contents.values.items, count, &built)
                                           : object_build(NULL, contents.keys.items,
                                                          contents.values.items, count, &built);
        if (status == STATE_OK) {
            slot_release(*v);
            *v = built;
        }
    }
    for (size_t i = 0; i < contents.values.count; i++)
        slot_release(contents.values.items[i]);
    VECTOR_FREE(&contents.keys);
    VECTOR_FREE(&contents.values);
    return status;
}

/* Only the first alternative that the value keeps has a say. */
static state_status fill_alternative(filler *f, rule_list alternatives, slot *v) {
    for (size_t i = 0; i < alternatives.count; i++)
        if (check_in_doubt(&f->checker, alternatives.items[i], v))
            return fill_value(f, alternatives.items[i], v);
    return STATE_OK;
}

static state_status fill_by_keywords(filler *f, const rule *r, slot *v) {
    if ((r->keywords & (slot_tag(*v) == TAG_ARRAY ? ARRAY_KEYWORDS : OBJECT_KEYWORDS)) != 0)
        TRY(fill_contents(f, r, v));
    for (size_t i = 0; i < r->all_of.count; i++)
        TRY(fill_value(f, r->all_of.items[i], v));
    for (size_t i = 0; i < r->dependencies.count && slot_tag(*v) == TAG_OBJECT; i++)
        if (member_as_saved(v, &r->dependencies.items[i].key) != NULL)
            TRY(fill_value(f, r->dependencies.items[i].rule, v));
    TRY(fill_alternative(f, r->any_of, v));
    TRY(fill_alternative(f, r->one_of, v));
    if (r->condition == NULL)
        return STATE_OK;
    return fill_value(f, check_in_doubt(&f->checker, r->condition, v) ? r->then : r->otherwise, v);
}

/* `r` may be NULL. */
static state_status fill_value(filler *f, const rule *r, slot *v) {
    checker *c = &f->checker;
    if (r == NULL || !slot_is_node(*v) || c->status != STATE_OK)
        return c->status;
    const question q = {r->target, KEY_FALSE, 0};
    const size_t start = c->work++;
    if (cache_find(&f->unchanged, *v, q) != NULL)
        return STATE_OK;
    if (c->nesting > SHALLOW_NESTING)
        TRY(require_stack(&c->stack, c->nesting, r, v));

    const slot before = slot_retain(*v);
    c->nesting++;
    state_status status = fill_by_keywords(f, r->target, v);
    c->nesting--;
    if (status == STATE_OK && slot_identical(before, *v) && c->work - start > PASSING_WORK) {
        status = cache_add(&f->unchanged, before, q, 0);
        c->work = start + 1;
    }
    slot_release(before);
    return status;
}

state_status state_fill_defaults(const state_schema *schema, state_value v, state_value *out) {
    REQUIRE(out);
    *out = state_missing();
    REQUIRE(schema);
    state_value frozen;
    TRY(state_freeze(v, &frozen));
    filler f = {.checker = {.schema = schema}};
    slot filled = slot_retain(slot_of(frozen));
    state_status status = fill_value(&f, schema->root, &filled);
    if (status == STATE_OK)
        status = f.checker.status;
    if (status == STATE_OK)
        status = state_freeze(value_of(&filled), out);
    slot_release(filled);
    cache_free(&f.unchanged);
    checker_free(&f.checker);
    state_release(frozen);
    return status;
}
