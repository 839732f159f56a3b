/*
 * Finds the violations of a value that has failed its check.
 *
 * When a value keeps no alternative of `anyOf` or `oneOf`, only the closest is reported. To find
 * it, each alternative gets a trial: a report that lists nothing, adds up penalties, and does not
 * go into items or members. The wrong type weighs most. Next comes a member that misses its
 * constant, which is how alternatives are usually told apart. A fault further down weighs least.
 */
#include "schema/message.h"

#include "path/segment.h"

enum {
    PENALTY_BELOW = 2,
    PENALTY_HERE = 3,
    PENALTY_ENUM_BELOW = 8,
    PENALTY_CONSTANT_BELOW = 1 << 16,
    PENALTY_TYPE = 1 << 30,
    TRIAL_STEPS = 1000 /* for each alternative, with all those inside it */
};

typedef struct {
    uint64_t penalty;
    unsigned types; /* those that would have done, if the value has the wrong one */
    unsigned steps; /* that are left */
} trial;

struct report {
    trial *trial; /* NULL unless one is being held */

    state_violation_fn fn; /* NULL if the first violation is enough */
    void *ctx;
    buffer path, schema_path;
    bool is_key;
    keyword choice_of;
    answer_cache visited; /* rules by the hash of a path, as several ways may lead to one */
    size_t count;
    saved_error first;
};

static bool add_penalty(trial *t, uint64_t penalty) {
    t->penalty += penalty;
    t->steps -= t->steps > 0;
    return t->steps > 0;
}

static state_status call_listener(report *p, const broken_rule *b) {
    const bool is_false = b->keyword == KEY_FALSE;
    saved_error described;
    error_save(&described);
    buffer_truncate(&p->schema_path, 0);
    TRY(site_spell(b->rule->site, is_false ? NULL : keyword_name(b->keyword), &p->schema_path));
    const state_violation violation = {
        .path = b->path.bytes,
        .path_length = b->path.length,
        .value = b->value,
        .keyword = keyword_name(is_false ? b->rule->site->under : b->keyword),
        .schema_path = p->schema_path.items,
        .message = described.message};
    const unsigned errors = error_count();
    const state_status status = p->fn(&violation, p->ctx);
    return status == STATE_OK ? STATE_OK : callback_failed(status, errors, "the callback");
}

static bool list_violation(checker *c, broken_rule *b) {
    report *p = c->report;
    if (c->status != STATE_OK)
        return false;
    b->path = buffer_span(&p->path);
    b->is_key = p->is_key;
    b->choice_of = p->choice_of;
    describe_broken_rule(b);
    if (p->count++ == 0)
        error_save(&p->first);
    return p->fn != NULL && succeeds(c, call_listener(p, b));
}

bool report_violation(checker *c, const rule *r, keyword k, const slot *v, const finding *found) {
    trial *t = c->report->trial;
    const bool is_mistyped = k == KEY_TYPE || k == KEY_FALSE;
    if (t != NULL) {
        t->types |= is_mistyped ? r->types : 0;
        return add_penalty(t, is_mistyped ? PENALTY_TYPE : PENALTY_HERE);
    }
    broken_rule b = {
        .rule = r, .keyword = k, .value = value_of(v), .types = is_mistyped ? r->types : 0};
    if (found != NULL)
        b.found = *found;
    return list_violation(c, &b);
}

bool report_count(checker *c, const rule *r, keyword k, const slot *v, size_t count) {
    const bool is_implied = k == KEY_MIN_CONTAINS && (r->keywords & ONLY(k)) == 0;
    return report_violation(c, r, is_implied ? KEY_CONTAINS : k, v, &(finding){.numbers = {count}});
}

static NOINLINE bool is_first_visit(checker *c, const rule *r, const slot *v) {
    report *p = c->report;
    const uint64_t key = p->is_key ? state_hash(value_of(v)) : 0;
    const slot place = slot_int((int64_t)(hash_secret(buffer_span(&p->path)) >> 1));
    const question q = {r, KEY_FALSE, key};
    return cache_find(&p->visited, place, q) == NULL &&
           succeeds(c, cache_add(&p->visited, place, q, 0));
}

bool report_here(checker *c, const rule *r, const slot *v, const slot *valid) {
    trial *t = c->report->trial;
    if (t != NULL ? !add_penalty(t, 0) : !is_first_visit(c, r->target, v))
        return t == NULL && c->status == STATE_OK;
    return check_as_saved(c, r->target, v, valid);
}

static uint64_t penalty_below(const rule *r) {
    r = r->target;
    if ((r->keywords & ONLY(KEY_CONST)) != 0 || r->choices.count == 1)
        return PENALTY_CONSTANT_BELOW;
    return r->choices.count > 0 ? PENALTY_ENUM_BELOW : PENALTY_BELOW;
}

/* The path has had a step added since it was `length` long. */
static bool report_below(checker *c, const rule *r, const slot *v, const slot *valid,
                         size_t length) {
    const bool goes_on = c->status == STATE_OK && report_here(c, r, v, valid);
    buffer_truncate(&c->report->path, length);
    return goes_on;
}

bool report_item(checker *c, const rule *r, size_t index, const slot *v, const slot *valid) {
    report *p = c->report;
    if (p->trial != NULL)
        return add_penalty(p->trial, penalty_below(r));
    const size_t length = p->path.count;
    succeeds(c, pointer_append_index(&p->path, index));
    return report_below(c, r, v, valid, length);
}

bool report_member(checker *c, const rule *r, const shape *keys, unsigned i, const slot *v,
                   const slot *valid) {
    report *p = c->report;
    if (p->trial != NULL)
        return add_penalty(p->trial, penalty_below(r));
    const size_t length = p->path.count;
    succeeds(c, pointer_append_key(&p->path, shape_key(keys, i).text));
    return report_below(c, r, v, valid, length);
}

bool report_key(checker *c, const rule *r, const slot *key) {
    report *p = c->report;
    if (p->trial != NULL)
        return add_penalty(p->trial, PENALTY_HERE);
    p->is_key = true;
    const bool goes_on = report_here(c, r, key, NULL);
    p->is_key = false;
    return goes_on;
}

/* Gives the closest alternative, and in *best its penalty with the types of them all. */
static const rule *hold_trials(checker *c, rule_list alternatives, const slot *v, trial *best) {
    trial *const outer = c->report->trial;
    const rule *closest = alternatives.items[0];
    *best = (trial){.penalty = UINT64_MAX};
    for (size_t i = 0; i < alternatives.count; i++) {
        trial t = {.steps = outer != NULL ? outer->steps : TRIAL_STEPS};
        c->report->trial = &t;
        report_here(c, alternatives.items[i], v, NULL);
        if (outer != NULL)
            outer->steps = t.steps;
        best->types |= t.types;
        if (t.penalty < best->penalty) {
            best->penalty = t.penalty;
            closest = alternatives.items[i];
        }
    }
    c->report->trial = outer;
    return closest;
}

static NOINLINE bool list_wrong_type(checker *c, const rule *r, keyword k, const slot *v,
                                     unsigned types) {
    return list_violation(
        c, &(broken_rule){.rule = r, .keyword = k, .value = value_of(v), .types = types});
}

bool report_closest(checker *c, const rule *r, keyword k, const slot *v) {
    report *p = c->report;
    const bool was_in_doubt = c->in_doubt;
    c->in_doubt = true; /* that is where the answers about the alternatives are */
    trial best;
    const rule *closest = hold_trials(c, k == KEY_ANY_OF ? r->any_of : r->one_of, v, &best);
    const bool fits_no_type = best.penalty >= PENALTY_TYPE && best.types != 0;
    bool goes_on;
    if (p->trial != NULL) {
        p->trial->types |= fits_no_type ? best.types : 0;
        goes_on = add_penalty(p->trial, best.penalty);
    } else if (fits_no_type) {
        goes_on = list_wrong_type(c, r, k, v, best.types);
    } else {
        const keyword outer = p->choice_of;
        p->choice_of = k;
        goes_on = report_here(c, closest, v, NULL);
        p->choice_of = outer;
    }
    c->in_doubt = was_in_doubt;
    return goes_on;
}

state_status report_all(checker *c, const slot *v, const slot *valid, state_violation_fn fn,
                        void *ctx) {
    report p = {.fn = fn, .ctx = ctx};
    c->report = &p;
    report_here(c, c->schema->root, v, valid);
    c->report = NULL;
    VECTOR_FREE(&p.path);
    VECTOR_FREE(&p.schema_path);
    cache_free(&p.visited);
    if (c->status != STATE_OK)
        return c->status;
    /* There is none only if a save hook has changed its answer in between. */
    return p.count > 0 ? error_restore(&p.first)
                       : FAIL(STATE_ERR_INVALID, "the value does not keep the schema");
}
