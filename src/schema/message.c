/* A message is the path, what was found there, and the rule: "/port" is 0, below the minimum 1. */
#include "schema/message.h"

#include <stdarg.h>
#include <stdio.h>

enum { LISTED_CHOICES = 8 };

/* Text that is cut off when it is longer than any message. */
typedef struct {
    char bytes[2 * MESSAGE_SIZE];
    size_t length;
} sentence;

static STATE_PRINTF(2, 3) void say(sentence *s, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length =
        vsnprintf(s->bytes + s->length, sizeof s->bytes - s->length, format, arguments);
    va_end(arguments);
    s->length = MIN(s->length + (size_t)MAX(length, 0), sizeof s->bytes - 1);
}

static const char *plural(size_t count) {
    return count == 1 ? "" : "s";
}

static void say_types(sentence *s, unsigned types) {
    static const struct {
        unsigned types;
        const char *noun;
    } nouns[] = {{TYPE_OBJECT, "an object"},   {TYPE_ARRAY, "an array"},
                 {TYPE_STRING, "a string"},    {TYPE_NUMBER, "a number"},
                 {TYPE_INTEGER, "an integer"}, {TYPE_BOOLEAN, "a boolean"},
                 {TYPE_NULL, "null"}};
    const char *separator = "not ";
    for (size_t i = 0; i < COUNT_OF(nouns); i++) {
        if ((types & nouns[i].types) != nouns[i].types)
            continue;
        types &= ~nouns[i].types;
        say(s, "%s%s", types == 0 && *separator == ',' ? " or " : separator, nouns[i].noun);
        separator = ", ";
    }
}

static void say_choices(sentence *s, state_value choices) {
    say(s, "not in the enum [");
    for (state_iter it = state_iterate(choices); state_next(&it) && it.index < LISTED_CHOICES;)
        say(s, "%s%s", it.index > 0 ? ", " : "", value_in_brief(it.value).bytes);
    say(s, "%s]", state_length(choices) > LISTED_CHOICES ? ", ..." : "");
}

/* What follows the value and a comma. `operand` is the keyword's value in the schema. */
static void say_rule(sentence *s, const broken_rule *b, state_value operand) {
    static const char *const relations[KEYWORD_COUNT] = {
        [KEY_CONST] = "not the constant",
        [KEY_MINIMUM] = "below the minimum",
        [KEY_MAXIMUM] = "above the maximum",
        [KEY_EXCLUSIVE_MINIMUM] = "not above the exclusive minimum",
        [KEY_EXCLUSIVE_MAXIMUM] = "not below the exclusive maximum",
        [KEY_MULTIPLE_OF] = "not a multiple of",
        [KEY_MIN_LENGTH] = "shorter than the minimum length",
        [KEY_MAX_LENGTH] = "longer than the maximum length",
        [KEY_PATTERN] = "which does not match the pattern",
        [KEY_FORMAT] = "not in the format",
    };
    const keyword under = b->rule->site->under;
    if (b->types != 0)
        say_types(s, b->types);
    else if (b->keyword == KEY_FALSE)
        say(s, "which %s does not allow",
            under >= KEY_PREFIX_ITEMS && under <= KEY_UNEVALUATED_PROPERTIES ? keyword_name(under)
                                                                             : "the schema");
    else if (b->keyword == KEY_ENUM)
        say_choices(s, operand);
    else if (b->keyword == KEY_CONST && value_is_node(operand))
        say(s, "not the constant %s", value_kind(operand) == TAG_ARRAY ? "array" : "object");
    else if (b->keyword == KEY_NOT)
        say(s, "which matches the schema under \"not\"");
    else if (b->keyword == KEY_ONE_OF)
        say(s, "which matches both alternatives %zu and %zu of oneOf", b->found.numbers[0],
            b->found.numbers[1]);
    else
        say(s, "%s %s", relations[b->keyword], value_in_brief(operand).bytes);
}

/* For the keywords about what a container has. False for any other. */
static bool say_contents(sentence *s, const broken_rule *b, state_value operand) {
    const size_t count = b->found.numbers[0];
    switch (b->keyword) {
    case KEY_MIN_ITEMS:
    case KEY_MAX_ITEMS:
    case KEY_MIN_PROPERTIES:
    case KEY_MAX_PROPERTIES:
        say(s, "has %zu %s%s, %s %s", count, b->keyword <= KEY_MAX_ITEMS ? "item" : "member",
            plural(count),
            b->keyword == KEY_MIN_ITEMS || b->keyword == KEY_MIN_PROPERTIES ? "below the minimum"
                                                                            : "above the maximum",
            value_in_brief(operand).bytes);
        return true;
    case KEY_UNIQUE_ITEMS:
        say(s, "has equal items at %zu and %zu, but they must be unique", count,
            b->found.numbers[1]);
        return true;
    case KEY_CONTAINS:
        say(s, "has no item that matches the schema under \"contains\"");
        return true;
    case KEY_MIN_CONTAINS:
        say(s, "has %zu item%s matching \"contains\", below the minimum %s", count, plural(count),
            value_in_brief(operand).bytes);
        return true;
    case KEY_MAX_CONTAINS:
        say(s, "has more items matching \"contains\" than the maximum %s",
            value_in_brief(operand).bytes);
        return true;
    case KEY_REQUIRED:
        say(s, "lacks the required member %s", quote(b->found.keys[0]).bytes);
        return true;
    case KEY_DEPENDENT_REQUIRED:
    case KEY_DEPENDENCIES:
        say(s, "lacks the member %s, which is required with %s", quote(b->found.keys[0]).bytes,
            quote(b->found.keys[1]).bytes);
        return true;
    default:
        return false;
    }
}

void describe_broken_rule(const broken_rule *b) {
    const state_value operand = state_field(b->rule->site->value, keyword_name(b->keyword));
    sentence s = {.length = 0};
    if (b->path.length > 0)
        say(&s, "%s ", quote(b->path).bytes);
    else
        say(&s, "the root ");
    if (!say_contents(&s, b, operand)) {
        say(&s, "%s %s, ", b->is_key ? "has the key" : "is", value_in_brief(b->value).bytes);
        say_rule(&s, b, operand);
    }
    if (b->choice_of != KEY_FALSE)
        say(&s, " (in the closest alternative of %s)", keyword_name(b->choice_of));
    (void)state_fail(STATE_ERR_INVALID, "%s", s.bytes);
}
