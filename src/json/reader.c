/*
 * JSON text to a frozen value, in one pass and without recursion. Each step takes a position in the
 * text and returns the position after what it read, or NULL once it has set the last error.
 *
 * Two things make it fast, and both apply only before `vector_end`: strings are searched with
 * vectors (vectors.h), and keys that repeat are guessed (known_keys.h). The plain code reads the
 * end of every text and finds every error, and with `vector_end` at the start it reads everything.
 */
#include "json/reader.h"

#include "base/arena.h"
#include "value/value.h"
#include "json/builder.h"
#include "json/encoding.h"
#include "json/format.h"
#include "json/known_keys.h"
#include "json/number.h"
#include "json/unescape.h"

typedef struct {
    span text;
    const char *at;
} placed_key;

typedef struct {
    const char *start, *end;
    const char *vector_end; /* before this, LEAD_WINDOW bytes can be read */
    const char *learn_end;  /* before this, enough text is left to repay learning a key */
    bool relaxed, unique_keys;
    buffer unescaped;          /* the latest string that had escapes */
    arena escaped_keys;        /* the keys that had any */
    VECTOR(placed_key) placed; /* with unique_keys: a twin of the builder's keys */
    known_keys known;
    builder tree; /* last, since it initializes itself */
} reader;

static span whole_text(const reader *r) {
    return (span){r->start, (size_t)(r->end - r->start)};
}

static COLD const char *refuse_text(const reader *r, const char *at, need needed) {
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
    return peek(r, stop) == '"' ? stop + 1 : refuse_text(r, stop, string_need(stop, r->end));
}

/* skip_plain(), with vectors as far as they may go. */
static ALWAYS_INLINE const char *skip_plain_text(const reader *r, const char *at) {
    for (; LIKELY(at < r->vector_end); at += (size_t)2 * VECTOR_SIZE) {
        const uint64_t first = special_bits(vector_load(at));
        if (first != 0)
            return at + first_mark(first);
        const uint64_t second = special_bits(vector_load(at + VECTOR_SIZE));
        if (second != 0)
            return at + VECTOR_SIZE + first_mark(second);
    }
    return skip_plain(at, r->end);
}

/* `at` is the opening quote. *out views the text, or r->unescaped. */
static ALWAYS_INLINE const char *read_text(reader *r, const char *at, span *out) {
    const char *const stop = skip_plain_text(r, ++at);
    if (LIKELY(peek(r, stop) == '"')) {
        *out = (span){at, (size_t)(stop - at)};
        return stop + 1;
    }
    at = read_escaped(r, at);
    *out = buffer_span(&r->unescaped);
    return at;
}

/* A string that is short enough for a slot is one vector, cut to its length and given its tag. */
static ALWAYS_INLINE const char *read_short_string(const char *inside, slot *out) {
    const byte_vector bytes = vector_load(inside);
    const uint64_t specials = special_bits(bytes) & bits_of_first(SHORT_MAX + 1);
    if (specials == 0 || UNLIKELY(inside[first_mark(specials)] != '"'))
        return NULL;
    const size_t length = first_mark(specials);
    const word_pair tagged = {0, short_tag(length) << TAG_SHIFT};
    const byte_vector made = (bytes & vector_load(mask_of_first(length))) | (byte_vector)tagged;
    memcpy(out, &made, sizeof made);
    return inside + length + 1;
}

static ALWAYS_INLINE const char *read_string(reader *r, const char *at, slot *out) {
    const char *const after_short = at < r->vector_end ? read_short_string(at + 1, out) : NULL;
    if (after_short != NULL)
        return after_short;
    span text;
    const char *const after = read_text(r, at, &text);
    return after == NULL || string_new(text, out) == STATE_OK ? after : give_up(r, at);
}

/* Reads a key and its colon. */
static ALWAYS_INLINE const char *read_key(reader *r, const char *at) {
    if (UNLIKELY(peek(r, at) != '"'))
        return refuse_text(r, at, NEED_KEY);
    span key;
    const char *after = read_text(r, at, &key);
    if (after == NULL)
        return NULL;
    if (UNLIKELY(key.bytes != at + 1)) {
        key.bytes = arena_copy(&r->escaped_keys, key);
        if (key.bytes == NULL)
            return NULL;
    }
    if (builder_key(&r->tree, key_of(key)) != STATE_OK ||
        (UNLIKELY(r->unique_keys) && !VECTOR_PUSH(&r->placed, (placed_key){key, at})))
        return NULL;
    after = skip_space(r, after);
    return LIKELY(peek(r, after) == ':') ? after + 1 : refuse_text(r, after, NEED_COLON);
}

/* The objects that are open go on without guesses. */
static COLD void forget_keys(reader *r) {
    known_keys_clear(&r->known);
    for (size_t i = 0; i < r->tree.open.count; i++)
        r->tree.open.items[i].last_key = &r->known.unknown;
}

/* read_key() for one that none of `g` foresaw, and whose lead starts at `lead`. */
static NOINLINE const char *read_new_key(reader *r, guesses *g, const char *lead, const char *key) {
    const char *at = read_key(r, key);
    open_container *const object = builder_innermost(&r->tree);
    const known_key *const previous = object->last_key;
    object->last_key = &r->known.unknown;
    if (at == NULL || at >= r->learn_end || previous == &r->known.unknown)
        return at;
    const size_t position = (size_t)(at - r->start);
    if (position < r->known.paused_until)
        return at;
    if (starts_with(key, r->end, LINK_KEY)) /* what follows decides whether it makes a link */
        return at;
    if (r->known.count == KNOWN_KEYS_MAX) {
        forget_keys(r);
        return at;
    }
    at = skip_space(r, at);
    const hashed_key *const read = &r->tree.keys.items[r->tree.keys.count - 1];
    object->last_key =
        known_keys_meet(&r->known, g, previous, (span){lead, (size_t)(at - lead)}, read, position);
    return object->last_key != NULL ? at : NULL;
}

static ALWAYS_INLINE known_key *guess_key(const reader *r, guesses *g, const char *at) {
    return LIKELY(at < r->vector_end) ? find_guess(g, at, r->end) : NULL;
}

/* `at` is the lead of `k`. */
static ALWAYS_INLINE const char *read_known_key(reader *r, known_key *k, const char *at) {
    builder_innermost(&r->tree)->last_key = k;
    return builder_key(&r->tree, k->key) == STATE_OK ? at + k->lead.length : NULL;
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
    builder_keep(&r->tree);
    return at + 1;
}

/* The object just built has `count` keys in the text. Its own stop matching at the first repeat. */
static NOINLINE bool check_unique(reader *r, size_t count) {
    const slot *const object = &r->tree.values.items[r->tree.values.count - 1];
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
static ALWAYS_INLINE const char *close_array(reader *r, const char *at) {
    return builder_close(&r->tree) == STATE_OK ? at + 1 : give_up(r, at);
}

/* An object that ends at the key `last`, which is `unknown` if it has left the tree. */
static NOINLINE const char *close_any_object(reader *r, known_key *last, const char *at) {
    if (last->model != NULL)
        return builder_close_like(&r->tree, last->model) == STATE_OK ? at + 1 : NULL;
    const size_t count = r->tree.values.count - builder_innermost(&r->tree)->first;
    if (builder_close(&r->tree) != STATE_OK)
        return give_up(r, at);
    if (UNLIKELY(r->unique_keys) && !check_unique(r, count))
        return NULL;
    node *const object = r->tree.values.items[r->tree.values.count - 1].as.node;
    if (last != &r->known.unknown && node_length(object) == count) /* no key came twice */
        known_key_set_model(last, object);
    return at + 1;
}

static ALWAYS_INLINE const char *close_object(reader *r, known_key *last, const char *at) {
    if (last->shape == NULL)
        return close_any_object(r, last, at);
    return builder_close_flat(&r->tree, known_key_take_shape(last)) == STATE_OK ? at + 1 : NULL;
}

static need value_need(const reader *r) {
    if (r->tree.open.count == 0)
        return NEED_DOCUMENT;
    return builder_innermost(&r->tree)->is_object ? NEED_VALUE : NEED_ITEM;
}

static ALWAYS_INLINE const char *read_word(const reader *r, const char *at, const char *word) {
    return starts_with(at, r->end, word) ? at + strlen(word) : refuse_text(r, at, value_need(r));
}

static ALWAYS_INLINE const char *read_scalar(reader *r, const char *at, slot *out) {
    switch (peek(r, at)) {
    case 't':
        slot_store(out, slot_bool(true));
        return read_word(r, at, "true");
    case 'f':
        slot_store(out, slot_bool(false));
        return read_word(r, at, "false");
    case 'n':
        slot_store(out, slot_null());
        return read_word(r, at, "null");
    default: {
        const char *const after = number_read(at, r->end, out);
        return after != at ? after : refuse_text(r, at, value_need(r));
    }
    }
}

static ALWAYS_INLINE const char *keep_read(reader *r, const char *after) {
    if (LIKELY(after != NULL))
        builder_keep(&r->tree);
    return after;
}

static ALWAYS_INLINE known_key *enclosing_key(reader *r) {
    return r->tree.open.count > 0 ? builder_innermost(&r->tree)->last_key : &r->known.unknown;
}

/* Goes down through opening brackets until one value is whole: a scalar or an empty container. */
static ALWAYS_INLINE const char *descend(reader *r, const char *at) {
    do {
        slot *const place = builder_place(&r->tree);
        if (place == NULL)
            return NULL;
        at = skip_space(r, at);
        const unsigned char first = peek(r, at);
        if (first == '"')
            return keep_read(r, read_string(r, at, place));
        if (first != '{' && first != '[')
            return keep_read(r, read_scalar(r, at, place));

        known_key *const outer = enclosing_key(r);
        known_key *const guessed = first == '{' ? guess_key(r, &outer->inside, at + 1) : NULL;
        if (guessed != NULL) {
            at = builder_open(&r->tree, true) == STATE_OK ? read_known_key(r, guessed, at + 1)
                                                          : give_up(r, at);
            continue;
        }
        const char *const inside = skip_space(r, at + 1);
        if (first == '{' && UNLIKELY(starts_with(inside, r->end, LINK_KEY))) {
            const char *const after = read_link(r, inside, place);
            if (after != inside)
                return after;
        }
        if (builder_open(&r->tree, first == '{') != STATE_OK)
            return give_up(r, at);
        if (first == '[') {
            if (peek(r, inside) == ']')
                return close_array(r, inside);
            builder_innermost(&r->tree)->last_key = outer;
            at = inside;
        } else {
            if (peek(r, inside) == '}')
                return close_any_object(r, &r->known.unknown, inside);
            at = read_new_key(r, &outer->inside, at + 1, inside);
        }
    } while (at != NULL);
    return NULL;
}

/* After a value: moves to the next member or item and gives true, or to the closing bracket. */
static ALWAYS_INLINE bool read_comma(const reader *r, const char **at, unsigned char bracket) {
    *at = skip_space(r, *at);
    if (peek(r, *at) == ',') {
        *at = skip_space(r, *at + 1);
        return LIKELY(!r->relaxed || peek(r, *at) != bracket);
    }
    if (UNLIKELY(peek(r, *at) != bracket))
        *at = refuse_text(r, *at, bracket == '}' ? NEED_OBJECT_COMMA : NEED_ARRAY_COMMA);
    return false;
}

/* Goes up through closing brackets until another value is due, or nothing is open. */
static ALWAYS_INLINE const char *ascend(reader *r, const char *at) {
    while (at != NULL && r->tree.open.count > 0) {
        const open_container *const inner = builder_innermost(&r->tree);
        if (!inner->is_object) {
            if (read_comma(r, &at, ']') || at == NULL)
                return at;
            at = close_array(r, at);
            continue;
        }
        known_key *const last = inner->last_key;
        if (peek(r, at) != '}') {
            known_key *const guessed = guess_key(r, &last->next, at);
            if (guessed != NULL)
                return read_known_key(r, guessed, at);
            const char *const lead = at;
            if (read_comma(r, &at, '}'))
                return read_new_key(r, &last->next, lead, at);
            if (at == NULL)
                return NULL;
        }
        at = close_object(r, last, at);
    }
    return at;
}

static const char *read_document(reader *r) {
    if (!builder_reserve(&r->tree))
        return NULL;
    const char *at = r->start;
    do {
        at = ascend(r, descend(r, at));
        if (at == NULL)
            return NULL;
    } while (r->tree.open.count > 0);
    at = skip_space(r, at);
    return at == r->end ? at : refuse_text(r, at, NEED_END);
}

static state_status parse_utf8(span text, unsigned flags, vector_width width, state_value *out) {
    enum { LEARN_MARGIN = 1024 };
    reader r;
    memset(&r, 0, offsetof(reader, tree));
    builder_init(&r.tree);
    r.start = r.vector_end = r.learn_end = text.bytes;
    r.end = text.bytes + text.length;
    r.relaxed = (flags & STATE_JSON_RELAXED) != 0;
    r.unique_keys = (flags & STATE_JSON_UNIQUE_KEYS) != 0;
    if (width != VECTORS_NONE && text.length > LEAD_WINDOW)
        r.vector_end = r.end - LEAD_WINDOW;
    /* Reporting a repeated key takes the place of each, which a guess does not find. */
    if (width != VECTORS_NONE && text.length > LEARN_MARGIN && !r.unique_keys)
        r.learn_end = r.end - LEARN_MARGIN;

    const state_status status = read_document(&r) != NULL ? STATE_OK : state_last_error()->status;
    VECTOR_FREE(&r.unescaped);
    VECTOR_FREE(&r.placed);
    arena_free(&r.escaped_keys);
    known_keys_clear(&r.known);
    return builder_finish(&r.tree, status, out);
}

state_status parse_using(span text, unsigned flags, vector_width width, state_value *out) {
    *out = value_missing();
    buffer transcoded = {0};
    span utf8;
    state_status status = encoding_decode(text, width, &transcoded, &utf8);
    if (status == STATE_OK)
        status = parse_utf8(utf8, flags, width, out);
    VECTOR_FREE(&transcoded);
    return status;
}

state_status state_parse(const char *text, size_t length, unsigned flags, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    REQUIRE(text);
    TRY(check_flags(flags));
    TRY(check_size(length));
    return parse_using((span){text, length}, flags, widest_vectors(), out);
}
