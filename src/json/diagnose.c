#include "json/diagnose.h"

#include "base/error.h"
#include "base/utf8.h"
#include "json/words.h"

#define REFUSE(...) FAIL(STATE_ERR_SYNTAX, __VA_ARGS__)
#define RELAXED_HINT "the relaxed flag (STATE_JSON_RELAXED, --relaxed) allows"

enum { TOKEN_MAX = 40 };

typedef struct {
    const char *start, *at, *end;
    need needed;
    bool relaxed;
} scene;

/* Something that is known by its first bytes. */
typedef struct {
    const char *prefix, *meaning;
} sign;

static const char *const need_names[] = {
    [NEED_DOCUMENT] = "a JSON value",
    [NEED_VALUE] = "a value",
    [NEED_ITEM] = "a value or ']'",
    [NEED_KEY] = "a key in double quotes",
    [NEED_COLON] = "':' after the key",
    [NEED_ARRAY_COMMA] = "',' or ']'",
    [NEED_OBJECT_COMMA] = "',' or '}'",
    [NEED_END] = "nothing more after the JSON value",
    [NEED_STRING_END] = "the closing quote of a string",
};

#define CURLY_QUOTES "typographic (curly) quotes are not JSON; use plain double quotes"
#define MARKDOWN_FENCE "a Markdown code fence (```) is not JSON; keep only what is inside it"

static const sign foreign_syntax[] = {
    {"'", "single quotes are not JSON; use double quotes"},
    {"\xe2\x80\x98", CURLY_QUOTES},
    {"\xe2\x80\x99", CURLY_QUOTES},
    {"\xe2\x80\x9c", CURLY_QUOTES},
    {"\xe2\x80\x9d", CURLY_QUOTES},
    {"\xe2\x80\x9e", CURLY_QUOTES},
    {"```", MARKDOWN_FENCE},
    {"~~~", MARKDOWN_FENCE},
    {"#", "comments that start with '#' are not JSON"},
    {"<<<<<<<", "a merge conflict marker is not JSON"},
    {"<", "this looks like HTML or XML, not JSON"},
    {"\xc2\xa0", "a no-break space (U+00A0) is not JSON white space; use a plain space"},
    {"\xef\xbb\xbf", "a byte-order mark (U+FEFF) may only stand at the very start"},
    {"\xc3\xaf\xc2\xbb\xc2\xbf", "a garbled byte-order mark: the text was encoded twice"},
};

static const sign foreign_files[] = {{"\x1f\x8b", "gzip"},
                                     {"PK\x03\x04", "zip"},
                                     {"\x28\xb5\x2f\xfd", "zstd"},
                                     {"\xfd\x37zXZ", "xz"}};

static const char *find_sign(const sign *signs, size_t count, const char *at, const char *end) {
    for (size_t i = 0; i < count; i++)
        if (starts_with(at, end, signs[i].prefix))
            return signs[i].meaning;
    return NULL;
}

static bool is_one_of(unsigned char c, const char *set) {
    return c != '\0' && strchr(set, c) != NULL;
}

static bool is_letter(unsigned char c) {
    return (c | 0x20) >= 'a' && (c | 0x20) <= 'z';
}

static bool in_token(char c) {
    const unsigned char byte = (unsigned char)c;
    return is_letter(byte) || is_digit(byte) || is_one_of(byte, "+-._$");
}

/* The word or number that the reader stopped at or in. It may be empty. */
static span token_at(const scene *s) {
    const char *first = s->at;
    const char *last = s->at;
    while (last < s->end && in_token(*last))
        last++;
    while (last > s->at && first > s->start && in_token(first[-1]))
        first--;
    return (span){first, (size_t)(last - first)};
}

/* Whether `token` begins the lower-case `word`, in any case. */
static bool begins(span token, const char *word) {
    for (size_t i = 0; i < token.length; i++)
        if ((token.bytes[i] | 0x20) != word[i])
            return false;
    return true;
}

static bool spells(span token, const char *word) {
    return token.length == strlen(word) && begins(token, word);
}

static bool needs_value(const scene *s) {
    return s->needed <= NEED_ITEM;
}

static unsigned char previous_mark(const scene *s) {
    const char *at = s->at;
    while (at > s->start && is_space((unsigned char)at[-1]))
        at--;
    return at > s->start ? (unsigned char)at[-1] : 0;
}

static bool has_fence(const scene *s) {
    for (const char *at = s->at; at < s->end; at++)
        if (starts_with(at, s->end, "\n```"))
            return true;
    return false;
}

static state_status cut_short(const char *expected) {
    return REFUSE("the text is cut short: it ends where %s should follow", expected);
}

static state_status unexpected(const scene *s) {
    const char *const expected = need_names[s->needed];
    uint32_t c = 0;
    (void)utf8_decode((span){s->at, (size_t)(s->end - s->at)}, &c);
    if (c == 0)
        return REFUSE("expected %s, found a NUL byte", expected);
    if (c > ' ' && c < 0x7f)
        return REFUSE("expected %s, found '%c'", expected, (int)c);
    return REFUSE("expected %s, found the %s U+%04X", expected,
                  c < 0xa0 ? "control character" : "character", (unsigned)c);
}

static state_status explain_escape(const scene *s) {
    if (s->needed == NEED_SURROGATE) {
        const char *const next = s->at + 6;
        if (s->end - next < 6 && memchr(next, '"', (size_t)(s->end - next)) == NULL)
            return cut_short("the rest of a string");
        return REFUSE("%.6s is a lone surrogate: half of a pair, and no character", s->at);
    }
    const bool is_unicode = byte_before(s->at + 1, s->end) == 'u';
    const size_t left = (size_t)(s->end - s->at);
    if (left < (is_unicode ? 6U : 2U) && memchr(s->at, '"', left) == NULL)
        return cut_short("the rest of an escape");
    if (is_unicode)
        return REFUSE("the escape \\u needs four hexadecimal digits; a backslash itself is \\\\");
    if (s->at[1] > ' ' && s->at[1] < 0x7f)
        return REFUSE("\\%c is not a JSON escape; a backslash itself is \\\\", s->at[1]);
    return REFUSE("this backslash starts no JSON escape; a backslash itself is \\\\");
}

static state_status explain_control(unsigned char c) {
    if (c == '\n' || c == '\r')
        return REFUSE("a line break inside a string: close the string, or write \\n");
    if (c == '\t')
        return REFUSE("a tab inside a string must be written \\t");
    return REFUSE("a control character inside a string must be written \\u%04x", c);
}

static const char *number_fault(span token) {
    const char *const end = token.bytes + token.length;
    const char *const first = token.bytes + (token.bytes[0] == '-');
    const unsigned char second = byte_before(first + 1, end);
    if (token.bytes[0] == '+')
        return "it cannot start with '+'";
    if (first == end || !is_digit((unsigned char)*first))
        return "it must start with a digit, after any minus sign";
    if (*first == '0' && (second | 0x20) == 'x')
        return "it cannot be hexadecimal";
    if (*first == '0' && is_digit(second))
        return "it cannot have a leading zero";
    for (const char *at = first; at < end; at++)
        if (*at == '.' && !is_digit(byte_before(at + 1, end)))
            return "a digit must follow the point";
    if (is_one_of((unsigned char)end[-1], "eE+-"))
        return "its exponent has no digits";
    return "if it is text, put it in double quotes";
}

static state_status explain_token(const scene *s, span token) {
    const int shown = (int)MIN(token.length, (size_t)TOKEN_MAX);
    const char *const end = token.bytes + token.length;
    const size_t has_sign = is_one_of((unsigned char)token.bytes[0], "+-");
    const span bare = {token.bytes + has_sign, token.length - has_sign};
    const bool numeric = is_one_of((unsigned char)token.bytes[0], "+-.0123456789");

    if (s->needed == NEED_KEY && numeric && s->at[-1] == ',' && is_digit((unsigned char)s->at[-2]))
        return REFUSE("a number has a comma in it; JSON has a decimal point and no separators");
    if (s->needed == NEED_KEY)
        return REFUSE("the key %.*s must be in double quotes", shown, token.bytes);
    if (spells(bare, "nan") || spells(bare, "infinity") || spells(bare, "inf"))
        return REFUSE("%.*s is not a JSON number; write null or a string", shown, token.bytes);
    if (spells(token, "true") || spells(token, "false") || spells(token, "null"))
        return REFUSE("%.*s must be written in lower case", shown, token.bytes);
    if (spells(token, "none") || spells(token, "undefined") || spells(token, "nil"))
        return REFUSE("%.*s is not JSON; write null", shown, token.bytes);
    if (end == s->end &&
        (numeric ? is_one_of((unsigned char)end[-1], "-+.eE")
                 : begins(token, "true") || begins(token, "false") || begins(token, "null")))
        return cut_short("the rest of a value");
    if (numeric)
        return REFUSE("%.*s is not a JSON number: %s", shown, token.bytes, number_fault(token));
    return REFUSE("expected %s, found the word %.*s; text must be in double quotes",
                  need_names[s->needed], shown, token.bytes);
}

/* For what follows a whole value or key. */
static state_status explain_sequel(const scene *s, span token) {
    const unsigned char c = (unsigned char)*s->at;
    const bool starts_value = is_one_of(c, "\"[{-0123456789") || spells(token, "true") ||
                              spells(token, "false") || spells(token, "null");
    if (s->needed == NEED_END && (starts_value || (c == ',' && s->end - s->at > 3)))
        return REFUSE("a second JSON document starts here; several documents (as in JSON Lines) "
                      "must be read one by one, or put in an array");
    if (s->needed == NEED_COLON || s->needed == NEED_END)
        return unexpected(s);
    if (starts_value)
        return REFUSE("a comma is missing: expected %s before this", need_names[s->needed]);
    if (token.length > 0 && s->at[-1] == '"')
        return REFUSE("text follows the end of a string; a quote inside a string is written \\\"");
    return unexpected(s);
}

static state_status explain_comment(const scene *s) {
    if (s->relaxed)
        return cut_short("the */ of this comment");
    return REFUSE("comments are not strict JSON; " RELAXED_HINT " them");
}

/* May move s->at to where the fault begins. */
static state_status explain(scene *s) {
    if (s->needed >= NEED_ESCAPE)
        return explain_escape(s);
    if (s->at == s->end && s->needed == NEED_DOCUMENT)
        return REFUSE("the text is empty: it has no JSON value");
    if (s->at == s->end)
        return cut_short(need_names[s->needed]);
    const unsigned char c = (unsigned char)*s->at;
    if (s->needed == NEED_STRING_END)
        return explain_control(c);

    if (starts_with(s->at, s->end, "//") || starts_with(s->at, s->end, "/*"))
        return explain_comment(s);
    if (s->needed == NEED_DOCUMENT && has_fence(s))
        return REFUSE(MARKDOWN_FENCE);
    const char *const known = find_sign(foreign_syntax, COUNT_OF(foreign_syntax), s->at, s->end);
    if (known != NULL)
        return REFUSE("%s", known);
    const bool closes = s->needed == NEED_ITEM ? c == ']' : s->needed == NEED_KEY && c == '}';
    if (closes && previous_mark(s) == ',')
        return REFUSE("a trailing comma before '%c' is not strict JSON; " RELAXED_HINT " it", c);

    const span token = token_at(s);
    const bool awaited = needs_value(s) || s->needed == NEED_KEY;
    if (token.length > 0 && (awaited || token.bytes < s->at)) {
        s->at = token.bytes;
        return explain_token(s, token);
    }
    return awaited ? unexpected(s) : explain_sequel(s, token);
}

state_status locate_error(span text, const char *at) {
    const char *const end = text.bytes + text.length;
    size_t line = 1;
    size_t column = 1;
    for (const char *c = text.bytes; c < at; c++) {
        if (*c == '\n' || (*c == '\r' && byte_before(c + 1, end) != '\n')) {
            line++;
            column = 1;
        } else {
            column += ((unsigned char)*c & 0xc0) != 0x80;
        }
    }
    const state_status status = error_prefix("line %zu, column %zu", line, column);
    error_set_position(line, column);
    return status;
}

state_status diagnose(span text, const char *at, need needed, bool relaxed) {
    scene s = {text.bytes, at, text.bytes + text.length, needed, relaxed};
    (void)explain(&s);
    return locate_error(text, s.at);
}

/* Whether `rest` is the beginning of a character. */
static bool is_cut_character(span rest) {
    static const char endings[][4] = {"\x80\x80\x80", "\xbf\xbf\xbf"};
    for (size_t i = 0; rest.length < 4 && i < COUNT_OF(endings); i++) {
        char whole[8];
        uint32_t c;
        memcpy(whole, rest.bytes, rest.length);
        memcpy(whole + rest.length, endings[i], 3);
        if (utf8_decode((span){whole, rest.length + 3}, &c) > 0)
            return true;
    }
    return false;
}

state_status diagnose_bytes(span text, const char *at) {
    const char *const end = text.bytes + text.length;
    const char *const format = find_sign(foreign_files, COUNT_OF(foreign_files), text.bytes, end);
    if (format != NULL)
        (void)REFUSE("this is %s data, not UTF-8 text; unpack it first", format);
    else if (is_cut_character((span){at, (size_t)(end - at)}))
        (void)cut_short("the rest of a UTF-8 character");
    else
        (void)REFUSE("the byte 0x%02X is not UTF-8; if the text is in a legacy code page such as "
                     "Windows-1252 or Latin-1, convert it to UTF-8",
                     (unsigned char)*at);
    return locate_error(text, at);
}
