/* What can be known of the rules only once they are all filled. */
#include "schema/rule.h"

/* So many rules may apply to one value through each other. It bounds the recursion over them. */
enum { CHAIN_MAX = 256, CHAIN_UNKNOWN = 0, CHAIN_OPEN = UINT16_MAX };

/* For each rule, the longest chain that starts with it. */
typedef struct {
    rule *const *rules;
    uint16_t *chains;
} chain_search;

static state_status measure_chain(chain_search *s, rule *r, unsigned depth);

static COLD state_status refuse_chain(const rule *from, const rule *to, bool is_loop) {
    if (!is_loop)
        return FAIL_AT(STATE_ERR_LIMIT, from->site, NULL,
                       "is in a chain of more than %d subschemas for one value", CHAIN_MAX);
    buffer place = {0};
    state_status status = site_spell(to->site, NULL, &place);
    if (status == STATE_OK)
        status = FAIL_AT(STATE_ERR_CYCLE, from->site, NULL,
                         "leads back to %s for the same value, and so would never end",
                         quote(buffer_span(&place)).bytes);
    VECTOR_FREE(&place);
    return status;
}

/* `to` is applied to the same value as `from`, or is NULL. */
static state_status follow_link(chain_search *s, const rule *from, const rule *to, unsigned depth,
                                unsigned *longest) {
    if (to == NULL)
        return STATE_OK;
    if (s->chains[to->number] == CHAIN_UNKNOWN && depth < CHAIN_MAX)
        TRY(measure_chain(s, s->rules[to->number], depth + 1));
    const unsigned chain = s->chains[to->number];
    if (chain == CHAIN_UNKNOWN || chain >= CHAIN_MAX)
        return refuse_chain(from, to, chain == CHAIN_OPEN);
    *longest = MAX(*longest, chain);
    return STATE_OK;
}

static state_status measure_chain(chain_search *s, rule *r, unsigned depth) {
    const rule_list lists[] = {r->all_of, r->any_of, r->one_of};
    unsigned longest = 0;
    s->chains[r->number] = CHAIN_OPEN;
    for (size_t n = 0; n < COUNT_OF(lists); n++)
        for (size_t i = 0; i < lists[n].count; i++)
            TRY(follow_link(s, r, lists[n].items[i], depth, &longest));
    for (size_t i = 0; i < r->dependencies.count; i++)
        TRY(follow_link(s, r, r->dependencies.items[i].rule, depth, &longest));
    TRY(follow_link(s, r, r->negated, depth, &longest));
    if (r->condition != NULL) {
        TRY(follow_link(s, r, r->condition, depth, &longest));
        TRY(follow_link(s, r, r->then, depth, &longest));
        TRY(follow_link(s, r, r->otherwise, depth, &longest));
    }
    s->chains[r->number] = (uint16_t)(longest + 1);
    if (r->all_of.count == 1 && (r->keywords & ~KEYWORDS(KEY_REF, KEY_ALL_OF)) == 0)
        r->target = r->all_of.items[0]->target;
    return STATE_OK;
}

/* Lets most values be judged by their tag alone. */
static void derive_tags(rule *r) {
    static const struct {
        tag tag;
        unsigned types;
        keyword_set keywords, bounds;
    } tags[] = {
        {TAG_NULL, TYPE_NULL, 0, 0},
        {TAG_BOOL, TYPE_BOOLEAN, 0, 0},
        {TAG_INT, TYPE_INTEGER, NUMBER_KEYWORDS, KEYWORDS(KEY_MINIMUM, KEY_EXCLUSIVE_MAXIMUM)},
        {TAG_DOUBLE, TYPE_NUMBER, NUMBER_KEYWORDS, 0},
        {TAG_DIGITS, TYPE_NUMBER, NUMBER_KEYWORDS, 0},
        {TAG_SHORT, TYPE_STRING, STRING_KEYWORDS, KEYWORDS(KEY_MIN_LENGTH, KEY_MAX_LENGTH)},
        {TAG_STRING, TYPE_STRING, STRING_KEYWORDS, KEYWORDS(KEY_MIN_LENGTH, KEY_MAX_LENGTH)},
        {TAG_ARRAY, TYPE_ARRAY, ARRAY_KEYWORDS, 0},
        {TAG_OBJECT, TYPE_OBJECT, OBJECT_KEYWORDS, 0},
        {TAG_HOST, TYPE_ANY, KEYWORDS(KEY_MINIMUM, KEY_UNEVALUATED_PROPERTIES), 0},
    };
    for (size_t i = 0; i < COUNT_OF(tags); i++) {
        if ((r->types & tags[i].types) != tags[i].types)
            continue;
        const uint16_t bit = (uint16_t)(1U << tags[i].tag);
        const keyword_set left =
            r->keywords & (tags[i].keywords | VALUE_KEYWORDS | IN_PLACE_KEYWORDS);
        r->typed_tags |= bit;
        if (left == 0)
            r->sure_tags |= bit;
        else if ((left & ~tags[i].bounds) == 0)
            r->bounded_tags |= bit;
        else if (left == ONLY(KEY_CONST) ||
                 (left == ONLY(KEY_ENUM) && r->choices.count <= FEW_CHOICES))
            r->listed_tags |= bit;
    }
}

/* The integer beside a bound keeps it or does not, and then the next one inward does. */
static void derive_integer_range(rule *r) {
    r->lowest = INT64_MIN;
    r->highest = INT64_MAX;
    for (keyword k = KEY_MINIMUM; k <= KEY_EXCLUSIVE_MAXIMUM; k++) {
        if ((r->keywords & ONLY(k)) == 0)
            continue;
        const int64_t beside = state_as_int(r->bounds[k - KEY_MINIMUM]);
        const bool kept = keeps_bound(r, k, state_int(beside));
        const bool is_lower = k == KEY_MINIMUM || k == KEY_EXCLUSIVE_MINIMUM;
        if (!kept && (beside == INT64_MIN || beside == INT64_MAX)) {
            r->lowest = INT64_MAX;
            r->highest = INT64_MIN;
        } else if (is_lower) {
            r->lowest = MAX(r->lowest, beside + !kept);
        } else {
            r->highest = MIN(r->highest, beside - !kept);
        }
    }
}

state_status rules_finish(rule *const *rules, size_t count) {
    chain_search s = {rules, mem_zeroed(count * sizeof *s.chains)};
    state_status status = s.chains != NULL ? STATE_OK : STATE_ERR_NOMEM;
    for (size_t i = 0; i < count && status == STATE_OK; i++) {
        derive_tags(rules[i]);
        derive_integer_range(rules[i]);
        if (s.chains[i] == CHAIN_UNKNOWN)
            status = measure_chain(&s, rules[i], 1);
    }
    mem_free(s.chains, count * sizeof *s.chains);
    return status;
}
