/*
 * JSON text to a frozen value, in one pass and without recursion. Each step takes a position in the
 * text and returns the position after what it read, or NULL once it has set the last error.
 */
#include "base/arena.h"
#include "value/value.h"
#include "json/builder.h"
#include "json/encoding.h"
#include "json/format.h"
#include "json/number.h"
#include "json/unescape.h"

typedef struct {
    span text;
    const char *at;
} placed_key;

typedef struct {
    const char *start, *end;
    bool relaxed, unique_keys;
    buffer unescaped;          /* the latest string that had escapes */
    arena escaped_keys;        /* the keys that had any */
    VECTOR(placed_key) placed; /* with unique_keys: a twin of the builder's keys */
    builder *tree;
} reader;

static span whole_text(const reader *r) {
    return (span){r->start, (size_t)(r->end - r->start)};
}

static COLD const char *refuse(const reader *r, const char *at, need needed) {
    (void)diagnose(whole_text(r), at, needed, r->relaxed);
    return NULL;
}

/* For a failure that is not of syntax, and has made its own message. */
static COLD const char *give_up(const reader *r, const char *at) {
    if (state_last_error()->status != STATE_ERR_NOMEM)
        (void)locate_error(whole_text(r), at);
    return NULL;
}

static inline unsigned char peek(const reader *r, const char *at) {
    return byte_before(at, r->end);
}

/* Stays at `at` unless a whole comment is there. */
static const char *skip_comment(const char *at, const char *end) {
    if (starts_with(at, end, "//")) {
        while (at < end && *at != '\n' && *at != '\r')
            at++;
    } else if (starts_with(at, end, "/*")) {
        for (const char *inside = at + 2; inside < end; inside++)
            if (starts_with(inside, end, "*/"))
                return inside + 2;
    }
    return at;
}

static NOINLINE const char *skip_any_space(const reader *r, const char *at) {
    for (;;) {
        while (is_space(peek(r, at)))
            at++;
        const char *const after = r->relaxed ? skip_comment(at, r->end) : at;
        if (after == at)
            return at;
        at = after;
    }
}

static inline bool starts_token(unsigned char c) {
    return c > ' ' && c != '/';
}

/* Quick for no space, and for one space or line break and the indentation after it. */
static ALWAYS_INLINE const char *skip_space(const reader *r, const char *at) {
    const unsigned char c = peek(r, at);
    if (LIKELY(starts_token(c)))
        return at;
    if (c == ' ' || c == '\n') {
        at++;
        while (peek(r, at) == ' ')
            at++;
        if (starts_token(peek(r, at)))
            return at;
    }
    return skip_any_space(r, at);
}

static NOINLINE const char *read_escaped(reader *r, const char *inside) {
    const char *const stop = unescape(inside, r->end, &r->unescaped);
    if (stop == NULL)
        return NULL;
    return peek(r, stop) == '"' ? stop + 1 : refuse(r, stop, string_need(stop, r->end));
}

/* `at` is the opening quote. *out views the text, or r->unescaped. */
static ALWAYS_INLINE const char *read_text(reader *r, const char *at, span *out) {
    const char *const stop = skip_plain(++at, r->end);
    if (LIKELY(peek(r, stop) == '"')) {
        *out = (span){at, (size_t)(stop - at)};
        return stop + 1;
    }
    at = read_escaped(r, at);
    *out = buffer_span(&r->unescaped);
    return at;
}

static ALWAYS_INLINE const char *read_string(reader *r, const char *at, slot *out) {
    span text;
    const char *const after = read_text(r, at, &text);
    return after == NULL || string_new(text, out) == STATE_OK ? after : give_up(r, at);
}

/* Reads a key and its colon. */
static ALWAYS_INLINE const char *read_key(reader *r, const char *at) {
    if (UNLIKELY(peek(r, at) != '"'))
        return refuse(r, at, NEED_KEY);
    span key;
    const char *after = read_text(r, at, &key);
    if (after == NULL)
        return NULL;
    if (UNLIKELY(key.bytes != at + 1)) {
        key.bytes = arena_copy(&r->escaped_keys, key);
        if (key.bytes == NULL)
            return NULL;
    }
    if (builder_key(r->tree, key) != STATE_OK ||
        (UNLIKELY(r->unique_keys) && !VECTOR_PUSH(&r->placed, (placed_key){key, at})))
        return NULL;
    after = skip_space(r, after);
    return LIKELY(peek(r, after) == ':') ? after + 1 : refuse(r, after, NEED_COLON);
}

static bool is_path(span text) {
    return memchr(text.bytes, '\0', text.length) == NULL && find_bad_escape(text, '1') == SIZE_MAX;
}

/* `key` is LINK_KEY, first in an object. Stays there if the object is not a link after all. */
static NOINLINE const char *read_link(reader *r, const char *key, slot *out) {
    const char *at = skip_space(r, key + strlen(LINK_KEY));
    if (peek(r, at) != ':')
        return key;
    at = skip_space(r, at + 1);
    if (peek(r, at) != '"')
        return key;
    span path;
    at = read_text(r, at, &path);
    if (at == NULL)
        return NULL;
    at = skip_space(r, at);
    if (r->relaxed && peek(r, at) == ',')
        at = skip_space(r, at + 1);
    if (peek(r, at) != '}' || !is_path(path))
        return key;
    if (blob_new(TAG_LINK, path, out) != STATE_OK)
        return give_up(r, key);
    builder_keep(r->tree);
    return at + 1;
}

/* The object just built has `count` keys in the text. Its own stop matching at the first repeat. */
static NOINLINE bool check_unique(reader *r, size_t count) {
    const slot *const object = &r->tree->values.items[r->tree->values.count - 1];
    r->placed.count -= count;
    if (node_length(object->as.node) == count)
        return true;
    const placed_key *key = &r->placed.items[r->placed.count];
    for (state_iter it = state_iterate(value_of(object));
         state_next(&it) && span_equal((span){it.key, it.key_length}, key->text);)
        key++;
    (void)state_fail(STATE_ERR_SYNTAX, "duplicate key %s", quote(key->text).bytes);
    (void)locate_error(whole_text(r), key->at);
    return false;
}

/* `at` is the closing bracket. */
static ALWAYS_INLINE const char *close_container(reader *r, const char *at) {
    const size_t keys = r->tree->keys.count;
    if (builder_close(r->tree) != STATE_OK)
        return give_up(r, at);
    if (UNLIKELY(r->unique_keys) && *at == '}' && !check_unique(r, keys - r->tree->keys.count))
        return NULL;
    return at + 1;
}

static need value_need(const reader *r) {
    if (r->tree->open.count == 0)
        return NEED_DOCUMENT;
    return builder_innermost(r->tree)->is_object ? NEED_VALUE : NEED_ITEM;
}

static ALWAYS_INLINE const char *read_word(const reader *r, const char *at, const char *word) {
    return starts_with(at, r->end, word) ? at + strlen(word) : refuse(r, at, value_need(r));
}

static ALWAYS_INLINE const char *read_scalar(reader *r, const char *at, slot *out) {
    switch (peek(r, at)) {
    case '"':
        return read_string(r, at, out);
    case 't':
        *out = slot_bool(true);
        return read_word(r, at, "true");
    case 'f':
        *out = slot_bool(false);
        return read_word(r, at, "false");
    case 'n':
        *out = slot_null();
        return read_word(r, at, "null");
    default: {
        const char *const after = number_read(at, r->end, out);
        return after != at ? after : refuse(r, at, value_need(r));
    }
    }
}

/* Goes down through opening brackets until one value is whole: a scalar or an empty container. */
static ALWAYS_INLINE const char *descend(reader *r, const char *at) {
    do {
        slot *const place = builder_place(r->tree);
        if (place == NULL)
            return NULL;
        at = skip_space(r, at);
        const bool is_object = peek(r, at) == '{';
        if (!is_object && peek(r, at) != '[') {
            at = read_scalar(r, at, place);
            if (at != NULL)
                builder_keep(r->tree);
            return at;
        }
        const char *const inside = skip_space(r, at + 1);
        if (is_object && UNLIKELY(starts_with(inside, r->end, LINK_KEY))) {
            const char *const after = read_link(r, inside, place);
            if (after != inside)
                return after;
        }
        if (builder_open(r->tree, is_object) != STATE_OK)
            return give_up(r, at);
        if (peek(r, inside) == (is_object ? '}' : ']'))
            return close_container(r, inside);
        at = is_object ? read_key(r, inside) : inside;
    } while (at != NULL);
    return NULL;
}

/* Goes up through closing brackets until another value is due, or nothing is open. */
static ALWAYS_INLINE const char *ascend(reader *r, const char *at) {
    while (at != NULL && r->tree->open.count > 0) {
        const bool is_object = builder_innermost(r->tree)->is_object;
        const unsigned char bracket = is_object ? '}' : ']';
        at = skip_space(r, at);
        if (peek(r, at) == ',') {
            at = skip_space(r, at + 1);
            if (LIKELY(!r->relaxed || peek(r, at) != bracket))
                return is_object ? read_key(r, at) : at;
        } else if (UNLIKELY(peek(r, at) != bracket)) {
            return refuse(r, at, is_object ? NEED_OBJECT_COMMA : NEED_ARRAY_COMMA);
        }
        at = close_container(r, at);
    }
    return at;
}

static const char *read_document(reader *r) {
    const char *at = r->start;
    do {
        at = ascend(r, descend(r, at));
        if (at == NULL)
            return NULL;
    } while (r->tree->open.count > 0);
    at = skip_space(r, at);
    return at == r->end ? at : refuse(r, at, NEED_END);
}

static state_status parse_utf8(span text, unsigned flags, state_value *out) {
    builder tree;
    builder_init(&tree);
    reader r = {.start = text.bytes,
                .end = text.bytes + text.length,
                .relaxed = (flags & STATE_JSON_RELAXED) != 0,
                .unique_keys = (flags & STATE_JSON_UNIQUE_KEYS) != 0,
                .tree = &tree};
    const state_status status = read_document(&r) != NULL ? STATE_OK : state_last_error()->status;
    VECTOR_FREE(&r.unescaped);
    VECTOR_FREE(&r.placed);
    arena_free(&r.escaped_keys);
    return builder_finish(&tree, status, out);
}

state_status state_parse(const char *text, size_t length, unsigned flags, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    REQUIRE(text);
    TRY(check_flags(flags));
    TRY(check_size(length));

    buffer transcoded = {0};
    span utf8;
    state_status status = encoding_decode((span){text, length}, &transcoded, &utf8);
    if (status == STATE_OK)
        status = parse_utf8(utf8, flags, out);
    VECTOR_FREE(&transcoded);
    return status;
}
