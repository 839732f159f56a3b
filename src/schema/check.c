/* A whole value against a rule, and the keywords that apply further rules to the same value. */
#include "schema/check.h"

#include "value/foreign.h"

bool check_in_doubt(checker *c, const rule *r, const slot *v) {
    const bool was_in_doubt = c->in_doubt;
    c->in_doubt = true;
    const bool kept = check_quietly(c, r, v, NULL);
    c->in_doubt = was_in_doubt;
    return kept;
}

static bool check_any_of(checker *c, const rule *r, const slot *v) {
    for (size_t i = 0; i < r->any_of.count; i++)
        if (check_in_doubt(c, r->any_of.items[i], v))
            return true;
    return c->report != NULL && report_closest(c, r, KEY_ANY_OF, v);
}

static COLD bool report_two_kept(checker *c, const rule *r, const slot *v, size_t a, size_t b) {
    return report_violation(c, r, KEY_ONE_OF, v, &(finding){.numbers = {a, b}});
}

static bool check_one_of(checker *c, const rule *r, const slot *v) {
    size_t kept = SIZE_MAX;
    for (size_t i = 0; i < r->one_of.count; i++) {
        if (!check_in_doubt(c, r->one_of.items[i], v))
            continue;
        if (kept != SIZE_MAX)
            return c->report != NULL && report_two_kept(c, r, v, kept, i);
        kept = i;
    }
    return kept != SIZE_MAX || (c->report != NULL && report_closest(c, r, KEY_ONE_OF, v));
}

/* The last valid value has kept `then` or `else`, and the condition tells which. */
static bool check_condition(checker *c, const rule *r, const slot *v, const slot *valid) {
    if (r->then == NULL && r->otherwise == NULL)
        return true;
    const bool holds = check_in_doubt(c, r->condition, v);
    const rule *consequence = holds ? r->then : r->otherwise;
    if (consequence == NULL)
        return true;
    const bool held_alike = valid != NULL && check_in_doubt(c, r->condition, valid) == holds;
    return check_here(c, consequence, v, held_alike ? valid : NULL);
}

static NOINLINE bool check_in_place(checker *c, const rule *r, const slot *v, const slot *valid) {
    for (size_t i = 0; i < r->all_of.count; i++)
        if (!check_here(c, r->all_of.items[i], v, valid))
            return false;
    return (r->any_of.count == 0 || check_any_of(c, r, v)) &&
           (r->one_of.count == 0 || check_one_of(c, r, v)) &&
           (r->negated == NULL || !check_in_doubt(c, r->negated, v) ||
            violated(c, r, KEY_NOT, v)) &&
           (r->condition == NULL || check_condition(c, r, v, valid));
}

static ALWAYS_INLINE bool has_type(const rule *r, const slot *v) {
    const tag t = slot_tag(*v);
    if (LIKELY((r->typed_tags >> t & 1) != 0))
        return true;
    return (t == TAG_DOUBLE || t == TAG_DIGITS) && (r->types & TYPE_INTEGER) != 0 &&
           numeric_is_integer(value_of(v));
}

/* A value of the wrong type breaks many keywords for that one reason, so only that is reported. */
static ALWAYS_INLINE bool keeps_keywords(checker *c, const rule *r, const slot *v,
                                         const slot *valid) {
    const keyword_set has = r->keywords;
    if (!has_type(r, v))
        return violated(c, r, r->types == 0 ? KEY_FALSE : KEY_TYPE, v);
    if ((has & VALUE_KEYWORDS) != 0 && !check_choices(c, r, v))
        return false;
    if ((has & IN_PLACE_KEYWORDS) != 0 && !check_in_place(c, r, v, valid))
        return false;
    const tag t = slot_tag(*v);
    if (t == TAG_OBJECT)
        return (has & OBJECT_KEYWORDS) == 0 || check_object(c, r, v, valid);
    if (t == TAG_ARRAY)
        return (has & ARRAY_KEYWORDS) == 0 || check_array(c, r, v, valid);
    if (t == TAG_SHORT || t == TAG_STRING)
        return (has & STRING_KEYWORDS) == 0 || check_string(c, r, v);
    if (t == TAG_INT || t == TAG_DOUBLE || t == TAG_DIGITS)
        return (has & NUMBER_KEYWORDS) == 0 || check_number(c, r, v);
    return true;
}

static ALWAYS_INLINE bool is_beyond_json(const slot *v) {
    const tag t = slot_tag(*v);
    return t >= TAG_LINK && t <= TAG_HOST && (t != TAG_HOST || v->as.foreign->type->save != NULL);
}

static state_status saved_form(const slot *v, state_value *out) {
    if (slot_tag(*v) == TAG_FUNCTION)
        return state_freeze(state_null(), out);
    if (slot_tag(*v) == TAG_LINK) {
        const span path = slot_text(v);
        return state_freeze(STATE_OBJECT({"$link", state_string_n(path.bytes, path.length)}), out);
    }
    state_value saved = state_missing();
    state_status status = v->as.foreign->type->save(v->as.foreign->ctx, &saved);
    if (status == STATE_OK)
        status = state_freeze(saved, out);
    else
        status = FAIL(status, "the save hook of a host object failed, so it cannot be checked");
    state_release(saved);
    return status;
}

static COLD bool check_saved_form(checker *c, const rule *r, const slot *v) {
    state_value saved;
    if (!succeeds(c, saved_form(v, &saved)))
        return false;
    const slot stand_in = slot_of(saved);
    const bool kept = check_as_saved(c, r, &stand_in, NULL);
    state_release(saved);
    return kept;
}

static NOINLINE bool may_go_on(checker *c, const rule *r, const slot *v) {
    return c->status == STATE_OK && succeeds(c, require_stack(&c->stack, c->nesting, r, v));
}

static ALWAYS_INLINE bool keeps_as_saved(checker *c, const rule *r, const slot *v,
                                         const slot *valid) {
    if (UNLIKELY(c->nesting > SHALLOW_NESTING || c->status != STATE_OK) && !may_go_on(c, r, v))
        return false;
    if (valid != NULL && (slot_tag(*valid) != slot_tag(*v) || !slot_is_node(*v)))
        valid = NULL;
    c->nesting++;
    const bool kept =
        UNLIKELY(is_beyond_json(v)) ? check_saved_form(c, r, v) : keeps_keywords(c, r, v, valid);
    c->nesting--;
    return kept;
}

bool check_as_saved(checker *c, const rule *r, const slot *v, const slot *valid) {
    return keeps_as_saved(c, r, v, valid);
}

/* A function or a host object is not held beyond the run, as its destructor must not wait. */
static answer_cache *cache_for(checker *c, slot v) {
    return c->in_doubt && (slot_summary(v).holds & (HOLDS_HOST | HOLDS_FUNCTION)) == 0
               ? &c->lasting
               : &c->passing;
}

static uint64_t filter_bit(const rule *r) {
    return UINT64_C(1) << r->number % 64;
}

NOINLINE const answer *recall_answer(checker *c, slot v, question q) {
    const answer *known = cache_find(cache_for(c, v), v, q);
    c->work += known != NULL ? ANSWER_WORK : 0;
    return known;
}

NOINLINE void remember_answer(checker *c, slot v, question q, size_t result, size_t start) {
    if (c->status != STATE_OK || !succeeds(c, cache_add(cache_for(c, v), v, q, result)))
        return;
    c->answered |= q.keyword == KEY_FALSE ? filter_bit(q.rule) : 0;
    c->work = start + ANSWER_WORK;
}

bool check_in_full(checker *c, const rule *r, const slot *v, const slot *valid) {
    if (valid != NULL && slot_identical(*v, *valid))
        return true;
    if (UNLIKELY((c->answered & filter_bit(r)) != 0)) {
        const answer *known = recall_answer(c, *v, (question){r, KEY_FALSE, 0});
        if (known != NULL)
            return known->result != 0;
    }
    const size_t start = c->work++;
    report *const paused = c->report;
    c->report = NULL;
    const bool kept = keeps_as_saved(c, r, v, valid);
    c->report = paused;
    if (UNLIKELY(is_worth_remembering(c, start)))
        remember_answer(c, *v, (question){r, KEY_FALSE, 0}, kept, start);
    return kept;
}

state_status checker_rest(checker *c) {
    const state_status status = c->status;
    c->status = STATE_OK;
    c->stack.asked = false; /* the next run may be on another thread */
    if (UNLIKELY(c->passing.table.items != NULL))
        cache_free(&c->passing);
    if (UNLIKELY(c->lasting.entries.count > 0))
        cache_tidy(&c->lasting);
    return status;
}

state_status checker_run(checker *c, state_value v, state_value valid, state_violation_fn fn,
                         void *ctx) {
    const slot now = slot_of(v);
    const slot then = value_is_node(valid) ? slot_of(valid) : slot_missing();
    if (UNLIKELY(!check_quietly(c, c->schema->root, &now, &then)) && c->status == STATE_OK)
        c->status = report_all(c, &now, &then, fn, ctx);
    return checker_rest(c);
}

void checker_free(checker *c) {
    cache_free(&c->lasting);
    cache_free(&c->passing);
    VECTOR_FREE(&c->coverage);
    regex_scratch_free(c->scratch);
}
