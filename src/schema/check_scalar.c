/* The keywords about numbers and strings, and `const` and `enum`. */
#include "schema/check.h"

#include "value/equal.h"

enum { BYTES_PER_WORK = 16 };

static bool is_choice(const rule *r, const slot *v) {
    const choice *choices = r->choices.items;
    size_t low = 0;
    size_t high = r->choices.count;
    if (high <= FEW_CHOICES && is_same_as_a_choice(r, v))
        return true;
    const uint64_t hash = choice_hash(value_of(v));
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (choices[middle].hash < hash)
            low = middle + 1;
        else
            high = middle;
    }
    for (; low < r->choices.count && choices[low].hash == hash; low++)
        if (slots_equal(&choices[low].value, v))
            return true;
    return false;
}

bool check_choices(checker *c, const rule *r, const slot *v) {
    return ((r->keywords & ONLY(KEY_CONST)) == 0 || slots_equal(&r->constant, v) ||
            violated(c, r, KEY_CONST, v)) &&
           ((r->keywords & ONLY(KEY_ENUM)) == 0 || is_choice(r, v) || violated(c, r, KEY_ENUM, v));
}

bool check_number(checker *c, const rule *r, const slot *v) {
    const bool is_within =
        slot_tag(*v) == TAG_INT && v->as.integer >= r->lowest && v->as.integer <= r->highest;
    for (keyword k = KEY_MINIMUM; k <= KEY_EXCLUSIVE_MAXIMUM && !is_within; k++)
        if ((r->keywords & ONLY(k)) != 0 && !keeps_bound(r, k, value_of(v)) &&
            !violated(c, r, k, v))
            return false;
    return (r->keywords & ONLY(KEY_MULTIPLE_OF)) == 0 ||
           numeric_is_multiple(value_of(v), r->multiple_of) || violated(c, r, KEY_MULTIPLE_OF, v);
}

static COLD state_status refuse_runaway(span text, const site *at, const char *member) {
    return FAIL_AT(STATE_ERR_LIMIT, at, member,
                   "is a pattern that takes too many steps to match %s", quote(text).bytes);
}

bool matches_pattern(checker *c, const regex *pattern, span text, const site *at,
                     const char *member) {
    bool found = false;
    if (c->status != STATE_OK)
        return false;
    c->work += 2 + text.length / BYTES_PER_WORK;
    c->status = regex_search(pattern, text, c->schema->match_limit, &c->scratch, &found);
    if (c->status == STATE_ERR_LIMIT)
        c->status = refuse_runaway(text, at, member);
    return found;
}

static bool check_length(checker *c, const rule *r, const slot *v, span text) {
    if (surely_has_length(r->length, text.length))
        return true;
    size_t characters = 0;
    for (size_t i = 0; i < text.length; i++)
        characters += (text.bytes[i] & 0xc0) != 0x80;
    c->work += text.length / BYTES_PER_WORK;
    return check_count(c, r, KEY_MIN_LENGTH, v, r->length, characters);
}

static bool has_format(checker *c, const text_format *format, span text) {
    bool fits = false;
    c->work += 2 + text.length / BYTES_PER_WORK;
    return succeeds(c, text_format_check(format, text, &fits)) && fits;
}

bool check_string(checker *c, const rule *r, const slot *v) {
    const span text = slot_text(v);
    return check_length(c, r, v, text) &&
           (r->pattern == NULL || matches_pattern(c, r->pattern, text, r->site, "pattern") ||
            violated(c, r, KEY_PATTERN, v)) &&
           (r->format == NULL || has_format(c, r->format, text) || violated(c, r, KEY_FORMAT, v));
}
