/*
 * From ECMAScript's pattern syntax to PCRE2's. The two are nearly the same, and PCRE2 finds most
 * mistakes. What is rewritten here means something else there: the dot, \s, \v, \u, the long names
 * of Unicode categories, and brackets inside a class. What only PCRE2 has is refused, so that a
 * schema means the same to every validator. As in browsers, any punctuation may be escaped.
 */
#include "schema/regex.h"

#include "base/error.h"
#include "schema/uri.h"

#include <stdio.h>

#define WHITE_SPACE \
    "\\t-\\r "      \
    "\\xa0\\x{1680}\\x{2000}-\\x{200a}\\x{2028}\\x{2029}\\x{202f}\\x{205f}\\x{3000}\\x{feff}"
#define NOT_WHITE_SPACE                                                                      \
    "\\x00-\\x08\\x0e-\\x1f!-\\x9f\\xa1-\\x{167f}\\x{1681}-\\x{1fff}\\x{200b}-\\x{2027}"     \
    "\\x{202a}-\\x{202e}\\x{2030}-\\x{205e}\\x{2060}-\\x{2fff}\\x{3001}-\\x{fefe}\\x{ff00}-" \
    "\\x{10ffff}"
#define NOT_LINE_END "[^\\n\\r\\x{2028}\\x{2029}]"

enum { CODE_POINT_MAX = 0x10ffff };

typedef struct {
    span rest;
    buffer *out;
    size_t open_groups;
    bool in_class;
} translation;

static const struct {
    const char *name, *abbreviation;
} categories[] = {
    {"Letter", "L"},
    {"Cased_Letter", "L&"},
    {"LC", "L&"},
    {"Uppercase_Letter", "Lu"},
    {"Lowercase_Letter", "Ll"},
    {"Titlecase_Letter", "Lt"},
    {"Modifier_Letter", "Lm"},
    {"Other_Letter", "Lo"},
    {"Mark", "M"},
    {"Combining_Mark", "M"},
    {"Nonspacing_Mark", "Mn"},
    {"Spacing_Mark", "Mc"},
    {"Enclosing_Mark", "Me"},
    {"Number", "N"},
    {"Decimal_Number", "Nd"},
    {"digit", "Nd"},
    {"Letter_Number", "Nl"},
    {"Other_Number", "No"},
    {"Punctuation", "P"},
    {"punct", "P"},
    {"Connector_Punctuation", "Pc"},
    {"Dash_Punctuation", "Pd"},
    {"Open_Punctuation", "Ps"},
    {"Close_Punctuation", "Pe"},
    {"Initial_Punctuation", "Pi"},
    {"Final_Punctuation", "Pf"},
    {"Other_Punctuation", "Po"},
    {"Symbol", "S"},
    {"Math_Symbol", "Sm"},
    {"Currency_Symbol", "Sc"},
    {"Modifier_Symbol", "Sk"},
    {"Other_Symbol", "So"},
    {"Separator", "Z"},
    {"Space_Separator", "Zs"},
    {"Line_Separator", "Zl"},
    {"Paragraph_Separator", "Zp"},
    {"Other", "C"},
    {"Control", "Cc"},
    {"cntrl", "Cc"},
    {"Format", "Cf"},
    {"Surrogate", "Cs"},
    {"Private_Use", "Co"},
    {"Unassigned", "Cn"},
    {"Assigned", "^Cn"},
};

static state_status emit_text(translation *t, const char *text) {
    return buffer_append(t->out, span_of(text));
}

static state_status copy_bytes(translation *t, size_t count) {
    return buffer_append(t->out, span_take(&t->rest, count));
}

static bool skip_prefix(span *text, const char *prefix) {
    const bool found = span_starts_with(*text, prefix);
    span_take(text, found ? strlen(prefix) : 0);
    return found;
}

static char peek_at(const translation *t, size_t i) {
    return (char)(i < t->rest.length ? t->rest.bytes[i] : '\0');
}

static bool is_ascii_letter(char c) {
    return (c | 0x20) >= 'a' && (c | 0x20) <= 'z';
}

/* Refuses the next few bytes. */
static state_status refuse_syntax(const translation *t, size_t count) {
    return FAIL(STATE_ERR_SYNTAX, "ECMAScript has no %s",
                quote((span){t->rest.bytes, MIN(count, t->rest.length)}).bytes);
}

static bool take_hex(span *text, size_t digits, uint32_t *out) {
    *out = 0;
    if (digits == 0 || digits > text->length)
        return false;
    for (size_t i = 0; i < digits; i++) {
        if (hex_digit_value(text->bytes[i]) < 0 || *out > CODE_POINT_MAX)
            return false;
        *out = *out * 16 + (uint32_t)hex_digit_value(text->bytes[i]);
    }
    span_take(text, digits);
    return true;
}

/* \xHH, \u{H...}, \uHHHH, or two of the last that make a surrogate pair. */
static bool take_code_point(span *text, uint32_t *out) {
    if (skip_prefix(text, "\\x"))
        return take_hex(text, 2, out);
    if (skip_prefix(text, "\\u{")) {
        span digits = span_take_until(text, 0, "}");
        return take_hex(&digits, digits.length, out) && skip_prefix(text, "}");
    }
    if (!skip_prefix(text, "\\u") || !take_hex(text, 4, out))
        return false;
    span after = *text;
    uint32_t low;
    if (*out >> 10 == 0xd800 >> 10 && skip_prefix(&after, "\\u") && take_hex(&after, 4, &low) &&
        low >> 10 == 0xdc00 >> 10) {
        *out = 0x10000 + ((*out & 0x3ff) << 10 | (low & 0x3ff));
        *text = after;
    }
    return true;
}

static state_status translate_code_point(translation *t) {
    span rest = t->rest;
    uint32_t code_point;
    char text[16];
    if (!take_code_point(&rest, &code_point))
        return refuse_syntax(t, 6);
    t->rest = rest;
    snprintf(text, sizeof text, "\\x{%x}", (unsigned)code_point);
    return emit_text(t, text);
}

static state_status translate_property(translation *t) {
    if (peek_at(t, 2) != '{')
        return refuse_syntax(t, 3);
    TRY(copy_bytes(t, 3));
    span name = span_take_until(&t->rest, 0, "}()[]\\");
    if (!skip_prefix(&t->rest, "}"))
        return FAIL(STATE_ERR_SYNTAX, "a property name lacks its closing brace");
    if (!skip_prefix(&name, "General_Category="))
        skip_prefix(&name, "gc=");
    for (size_t i = 0; i < COUNT_OF(categories); i++)
        if (span_equal(name, span_of(categories[i].name)))
            name = span_of(categories[i].abbreviation);
    TRY(buffer_append(t->out, name));
    return emit_text(t, "}");
}

/* A set of characters. In a class, a hyphen beside it stands for itself. */
static state_status translate_set(translation *t, const char *members) {
    span_take(&t->rest, 2);
    TRY(emit_text(t, t->in_class ? "" : "["));
    TRY(emit_text(t, members));
    if (!t->in_class)
        return emit_text(t, "]");
    return skip_prefix(&t->rest, "-") ? emit_text(t, "\\-") : STATE_OK;
}

static state_status translate_escape(translation *t) {
    const char c = peek_at(t, 1);
    if (t->rest.length == 1)
        return FAIL(STATE_ERR_SYNTAX, "it ends in a backslash");
    switch (c) {
    case 's':
        return translate_set(t, WHITE_SPACE);
    case 'S':
        return translate_set(t, NOT_WHITE_SPACE);
    case 'd':
        return translate_set(t, "0-9");
    case 'D':
        return translate_set(t, "\\x00-\\x2f\\x3a-\\x{10ffff}");
    case 'w':
        return translate_set(t, "0-9A-Z_a-z");
    case 'W':
        return translate_set(t, "\\x00-\\x2f\\x3a-\\x40\\x5b-\\x5e\\x60\\x7b-\\x{10ffff}");
    case 'v':
        span_take(&t->rest, 2);
        return emit_text(t, "\\x0b");
    case 'x':
    case 'u':
        return translate_code_point(t);
    case 'p':
    case 'P':
        return translate_property(t);
    case 'c':
        return is_ascii_letter(peek_at(t, 2)) ? copy_bytes(t, 3) : refuse_syntax(t, 3);
    case 'k':
        return peek_at(t, 2) == '<' ? copy_bytes(t, 3) : refuse_syntax(t, 3);
    default:
        return !is_ascii_letter(c) || is_among(c, "bBfnrt") ? copy_bytes(t, 2)
                                                            : refuse_syntax(t, 2);
    }
}

static state_status translate_in_class(translation *t) {
    const char c = peek_at(t, 0);
    t->in_class = c != ']';
    if (c == '-' && peek_at(t, 1) == '\\' && is_among(peek_at(t, 2), "sSdDwW"))
        TRY(emit_text(t, "\\"));
    if (is_among(c, "[:.=")) /* PCRE2 would look for [:alpha:] and its like */
        TRY(emit_text(t, "\\"));
    return copy_bytes(t, 1);
}

static state_status translate_group(translation *t) {
    const char kind = peek_at(t, 2);
    t->open_groups++;
    if (peek_at(t, 1) == '*')
        return refuse_syntax(t, 2);
    if (peek_at(t, 1) != '?')
        return copy_bytes(t, 1);
    if (!is_among(kind, ":=!<") || (kind == '<' && peek_at(t, 3) == '*'))
        return refuse_syntax(t, 3);
    return copy_bytes(t, 3);
}

/* The length of the quantifier that comes next, or 0. */
static size_t quantifier_length(const translation *t) {
    if (peek_at(t, 0) != '{')
        return is_among(peek_at(t, 0), "*+?");
    size_t length = 1;
    while (is_among(peek_at(t, length), "0123456789"))
        length++;
    if (length > 1 && peek_at(t, length) == ',')
        for (length++; is_among(peek_at(t, length), "0123456789");)
            length++;
    return length > 1 && peek_at(t, length) == '}' ? length + 1 : 0;
}

static state_status translate_next(translation *t) {
    const char c = peek_at(t, 0);
    if (c == '\\')
        return translate_escape(t);
    if (t->in_class)
        return translate_in_class(t);
    const size_t quantifier = quantifier_length(t);
    if (quantifier > 0)
        return peek_at(t, quantifier) == '+' ? refuse_syntax(t, quantifier + 1)
                                             : copy_bytes(t, quantifier);
    if (c == '(')
        return translate_group(t);
    if (c == ')' && t->open_groups-- == 0)
        return FAIL(STATE_ERR_SYNTAX, "unmatched closing parenthesis");
    if (skip_prefix(&t->rest, "."))
        return emit_text(t, NOT_LINE_END);
    if (skip_prefix(&t->rest, "{"))
        return emit_text(t, "\\{");
    if (skip_prefix(&t->rest, "[]"))
        return emit_text(t, "(?:(?!))");
    t->in_class = c == '[';
    return copy_bytes(t, 1);
}

state_status regex_translate(span pattern, buffer *out) {
    translation t = {.rest = pattern, .out = out};
    while (t.rest.length > 0)
        TRY(translate_next(&t));
    return STATE_OK;
}
