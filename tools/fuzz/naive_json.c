#include "naive_json.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *at, *end;
    unsigned flags;
    char *room; /* as large as the text, for one string or number */
} cursor;

static bool is_surrogate(uint32_t c) {
    return c >= 0xd800 && c <= 0xdfff;
}

bool take_character(const char **at, const char *end, uint32_t *character) {
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    if (*at == end)
        return false;
    const uint8_t *const bytes = (const uint8_t *)*at;
    const unsigned more = (*bytes >= 0xc0 ? 1U : 0U) + (*bytes >= 0xe0) + (*bytes >= 0xf0);
    if (*bytes >= 0xf8 || (*bytes >= 0x80 && more == 0) || (size_t)(end - *at) <= more)
        return false;
    uint32_t c = more == 0 ? *bytes : *bytes & (0x3fU >> more);
    for (unsigned i = 1; i <= more; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return false;
        c = c << 6 | (bytes[i] & 0x3fU);
    }
    *at += 1 + more;
    *character = c;
    return c >= least[more] && c <= 0x10ffff && !is_surrogate(c);
}

bool is_utf8(const char *text, size_t length) {
    uint32_t c;
    for (const char *at = text; at < text + length;)
        if (!take_character(&at, text + length, &c))
            return false;
    return true;
}

static char *put_character(char *out, uint32_t c) {
    static const uint32_t marks[] = {0, 0xc0, 0xe0, 0xf0};
    unsigned more = (c >= 0x80 ? 1U : 0U) + (c >= 0x800) + (c >= 0x10000);
    *out++ = (char)(marks[more] | c >> 6 * more);
    while (more-- > 0)
        *out++ = (char)(0x80 | (c >> 6 * more & 0x3f));
    return out;
}

static bool is_next(const cursor *c, const char *text) {
    return (size_t)(c->end - c->at) >= strlen(text) && memcmp(c->at, text, strlen(text)) == 0;
}

static bool eat(cursor *c, const char *text) {
    const bool there = is_next(c, text);
    c->at += there ? strlen(text) : 0;
    return there;
}

static bool eat_one_of(cursor *c, const char *set) {
    const bool there = c->at < c->end && *c->at != '\0' && strchr(set, *c->at) != NULL;
    c->at += there;
    return there;
}

static bool eat_comment(cursor *c) {
    cursor ahead = *c;
    if (eat(&ahead, "//")) {
        while (ahead.at < ahead.end && !eat_one_of(&ahead, "\r\n"))
            ahead.at++;
    } else if (eat(&ahead, "/*")) {
        for (; !eat(&ahead, "*/"); ahead.at++)
            if (ahead.at == ahead.end)
                return false;
    }
    const bool there = ahead.at > c->at;
    *c = ahead;
    return there;
}

static bool is_relaxed(const cursor *c) {
    return (c->flags & STATE_JSON_RELAXED) != 0;
}

static void skip_space(cursor *c) {
    while (eat_one_of(c, " \t\r\n") || (is_relaxed(c) && eat_comment(c)))
        continue;
}

static bool eat_token(cursor *c, const char *text) {
    skip_space(c);
    return eat(c, text);
}

static bool eat_digits(cursor *c) {
    const char *const first = c->at;
    while (eat_one_of(c, "0123456789"))
        continue;
    return c->at > first;
}

static plain *read_number(cursor *c) {
    const char *const first = c->at;
    eat(c, "-");
    if (!eat(c, "0") && !eat_digits(c))
        return NULL;
    const char *const point = c->at;
    if (eat(c, ".") && !eat_digits(c))
        return NULL;
    if (eat_one_of(c, "eE")) {
        eat_one_of(c, "+-");
        if (!eat_digits(c))
            return NULL;
    }
    memcpy(c->room, first, (size_t)(c->at - first));
    c->room[c->at - first] = '\0';
    errno = 0;
    const int64_t integer = strtoll(c->room, NULL, 10);
    if (c->at == point && errno == 0 && strcmp(c->room, "-0") != 0)
        return plain_int(integer);
    return plain_double(strtod(c->room, NULL));
}

static bool read_code_unit(cursor *c, uint32_t *unit) {
    char digits[5] = {0};
    if (!eat(c, "\\u"))
        return false;
    for (size_t i = 0; i < 4; i++) {
        if (!eat_one_of(c, "0123456789abcdefABCDEF"))
            return false;
        digits[i] = c->at[-1];
    }
    *unit = (uint32_t)strtoul(digits, NULL, 16);
    return true;
}

static bool read_escape(cursor *c, uint32_t *character) {
    static const char letters[] = "\"\\/bfnrt";
    static const char meanings[] = "\"\\/\b\f\n\r\t";
    if (!is_next(c, "\\u")) {
        if (!eat(c, "\\") || !eat_one_of(c, letters))
            return false;
        *character = (uint8_t)meanings[strchr(letters, c->at[-1]) - letters];
        return true;
    }
    uint32_t low;
    if (!read_code_unit(c, character))
        return false;
    if (!is_surrogate(*character))
        return true;
    if (*character >= 0xdc00 || !read_code_unit(c, &low) || low < 0xdc00 || low > 0xdfff)
        return false;
    *character = 0x10000 + (*character - 0xd800) * 0x400 + (low - 0xdc00);
    return true;
}

static const word *read_string(cursor *c) {
    if (!eat_token(c, "\""))
        return NULL;
    char *out = c->room;
    while (!eat(c, "\"")) {
        uint32_t character;
        if (is_next(c, "\\") ? !read_escape(c, &character)
                             : !take_character(&c->at, c->end, &character) || character < ' ')
            return NULL;
        out = put_character(out, character);
    }
    return word_n(c->room, (size_t)(out - c->room));
}

/* After an opening brace. The cursor moves only if the object is a link. */
static plain *read_link(cursor *c) {
    cursor ahead = *c;
    if (!eat_token(&ahead, "\"\\u0024link\"") || !eat_token(&ahead, ":"))
        return NULL;
    const word *path = read_string(&ahead);
    const trail *steps;
    if (is_relaxed(c))
        eat_token(&ahead, ",");
    if (path == NULL || word_has_nul(path) || !trail_parse(path, &steps) || !eat_token(&ahead, "}"))
        return NULL;
    *c = ahead;
    return plain_text(STATE_TYPE_LINK, path);
}

static plain *read_value(cursor *c, unsigned depth);

static bool read_entry(cursor *c, plain *container, unsigned depth) {
    const word *key = NULL;
    if (container->type == STATE_TYPE_OBJECT) {
        key = read_string(c);
        if (key == NULL || !eat_token(c, ":"))
            return false;
    }
    plain *value = read_value(c, depth);
    const plain *twin = key != NULL ? plain_child(container, key, 0) : NULL;
    if (value == NULL || (twin != NULL && (c->flags & STATE_JSON_UNIQUE_KEYS) != 0))
        return false;
    if (twin != NULL)
        plain_splice(container, plain_position(twin), 1, &(plain_entry){key, value}, 1);
    else
        plain_append(container, key, value);
    return true;
}

static plain *read_container(cursor *c, state_type type, unsigned depth) {
    const char *const bracket = type == STATE_TYPE_OBJECT ? "}" : "]";
    plain *container = plain_new(type);
    if (depth > STATE_MAX_DEPTH)
        return NULL;
    if (eat_token(c, bracket))
        return container;
    while (read_entry(c, container, depth)) {
        const bool comma = eat_token(c, ",");
        if ((!comma || is_relaxed(c)) && eat_token(c, bracket))
            return container;
        if (!comma)
            break;
    }
    return NULL;
}

static plain *read_value(cursor *c, unsigned depth) {
    if (eat_token(c, "["))
        return read_container(c, STATE_TYPE_ARRAY, depth + 1);
    if (eat(c, "{")) {
        plain *link = read_link(c);
        return link != NULL ? link : read_container(c, STATE_TYPE_OBJECT, depth + 1);
    }
    if (is_next(c, "\"")) {
        const word *text = read_string(c);
        return text != NULL ? plain_text(STATE_TYPE_STRING, text) : NULL;
    }
    if (eat(c, "null"))
        return plain_new(STATE_TYPE_NULL);
    const bool truth = eat(c, "true");
    if (!truth && !eat(c, "false"))
        return read_number(c);
    plain *boolean = plain_new(STATE_TYPE_BOOL);
    boolean->integer = truth;
    return boolean;
}

plain *naive_parse(const char *text, size_t length, unsigned flags) {
    if (!is_utf8(text, length))
        return NULL;
    cursor c = {text, text + length, flags, take(SCRATCH, length + 1)};
    eat(&c, "\xef\xbb\xbf");
    plain *value = read_value(&c, 0);
    skip_space(&c);
    return c.at == c.end ? value : NULL;
}
