/*
 * A frozen value to JSON text, straight from its leaves. Each step takes the place to write at and
 * returns the place after what it wrote, or NULL once it has set the last error.
 *
 * After reserve_output(), SLACK bytes beyond those asked for are free. That covers the punctuation
 * and the short texts and numbers of one member, which are written without further checks.
 */
#include "json/writer.h"

#include "base/buffer.h"
#include "json/escape.h"
#include "json/format.h"
#include "json/number.h"
#include "json/size.h"
#include "json/walk.h"

#include <math.h>

enum { SLACK = 128, PIECE_SIZE = 1024, STREAM_SIZE = 64 * 1024 };
enum { FIRST_FORECAST = 1024 * 1024, BYTES_FOR_A_STEP = 256 };

typedef struct {
    buffer text;      /* after TEXT_HEADER spare bytes */
    const char *full; /* SLACK bytes before the end of that */
    drain_fn drain;   /* NULL to keep all the text */
    void *ctx;
    uint64_t drained, next_forecast;
    unsigned flags, indent;
    json_walk walk;
} writer;

/*
 * Once the text is long, asks whether it will pass the limit. A stream is slow and fills a disk, so
 * it gets the whole answer. Otherwise the search gets a small share of the work that the text has
 * taken, and is repeated each time that the text has doubled.
 */
static state_status forecast(writer *w, uint64_t size) {
    if (size < MAX(w->next_forecast, FIRST_FORECAST))
        return STATE_OK;
    w->next_forecast = w->drain != NULL ? UINT64_MAX : 2 * size;
    return json_check_size(w->walk.root, w->drain != NULL ? UINT64_MAX : size / BYTES_FOR_A_STEP);
}

/* Hands on the text up to `at`, or just takes note of it. */
static state_status settle(writer *w, const char *at) {
    w->text.count = (size_t)(at - w->text.items);
    const span text = {w->text.items + TEXT_HEADER, w->text.count - TEXT_HEADER};
    TRY(check_size(w->drained + text.length));
    TRY(forecast(w, w->drained + text.length));
    if (w->drain != NULL) {
        TRY(w->drain(text, w->ctx));
        w->drained += text.length;
        w->text.count = TEXT_HEADER;
    }
    return STATE_OK;
}

static char *reserve(writer *w, size_t size) {
    if (!VECTOR_RESERVE(&w->text, size + SLACK))
        return NULL;
    w->full = w->text.items + w->text.capacity - SLACK;
    return w->text.items + w->text.count;
}

static NOINLINE char *find_room(writer *w, const char *at, size_t size) {
    return settle(w, at) == STATE_OK ? reserve(w, size) : NULL;
}

static inline char *reserve_output(writer *w, char *at, size_t size) {
    return LIKELY(w->full - at >= (ptrdiff_t)size) ? at : find_room(w, at, size);
}

static inline char *put(char *at, const char *word) {
    const span text = span_of(word);
    memcpy(at, text.bytes, text.length);
    return at + text.length;
}

static char *put_line_end(const writer *w, char *at) {
    return (w->flags & STATE_JSON_CRLF) != 0 ? put(at, "\r\n") : put(at, "\n");
}

/* Makes room, and in indented text starts a line at the depth of the walk. */
static ALWAYS_INLINE char *start_line(writer *w, char *at) {
    if (w->indent == 0)
        return reserve_output(w, at, 0);
    const size_t width = w->indent * w->walk.levels.count;
    at = reserve_output(w, at, width);
    if (at == NULL)
        return NULL;
    at = put_line_end(w, at);
    const uint64_t blanks = (w->flags & STATE_JSON_TABS) != 0 ? EACH_BYTE('\t') : EACH_BYTE(' ');
    for (size_t done = 0; done < width; done += WORD_SIZE)
        word_store(at + done, blanks);
    return at + width;
}

/* Escapes text of any length. */
static ALWAYS_INLINE char *write_text(writer *w, char *at, span text) {
    do {
        const span piece = {text.bytes, MIN(text.length, (size_t)PIECE_SIZE)};
        at = reserve_output(w, at, ESCAPE_ROOM(piece.length));
        if (at == NULL)
            return NULL;
        at = escape(at, piece);
        text = (span){text.bytes + piece.length, text.length - piece.length};
    } while (text.length > 0);
    return at;
}

static char *write_string(writer *w, char *at, span text) {
    at = write_text(w, put(at, "\""), text);
    return at != NULL ? put(at, "\"") : NULL;
}

/* A short string is plain if the NUL after it is the first special byte in its slot. */
static ALWAYS_INLINE char *write_short(writer *w, char *at, const slot *value) {
    const span text = slot_text(value);
    const uint64_t front = mark_special(word_load(text.bytes));
    const uint64_t back = mark_special(word_load(text.bytes + WORD_SIZE));
    const size_t plain = first_marked(front != 0 ? front : back) + (front != 0 ? 0U : WORD_SIZE);
    if (UNLIKELY(plain != text.length))
        return write_string(w, at, text);
    memcpy(put(at, "\""), value, sizeof *value);
    return put(at + 1 + text.length, "\"");
}

static inline char *put_colon(const writer *w, char *at) {
    return put(at, ": ") - (w->indent == 0);
}

/* Likewise a short key, whose word has zeros or its length after the text. */
static ALWAYS_INLINE char *write_key(writer *w, char *at, const walk_level *level) {
    const uint64_t word = walk_key(level).word;
    const size_t length = (size_t)(word >> 56);
    if (!word_is_hash(word) && LIKELY(first_marked(mark_special(word)) == length)) {
        word_store(put(at, "\""), word);
        return put_colon(w, put(at + 1 + length, "\""));
    }
    at = write_string(w, at, walk_key(level).text);
    return at != NULL ? put_colon(w, at) : NULL;
}

static COLD char *refuse_to_print(const writer *w, const char *what) {
    (void)state_fail(STATE_ERR_TYPE, "JSON cannot hold %s", what);
    (void)walk_blame(&w->walk);
    return NULL;
}

static NOINLINE char *write_link(writer *w, char *at, const slot *link) {
    at = write_string(w, put_colon(w, put(at, "{" LINK_KEY)), slot_text(link));
    return at != NULL ? put(at, "}") : NULL;
}

/* Writes a scalar, or opens a container. */
static ALWAYS_INLINE char *print_value(writer *w, char *at, const slot *value) {
    switch (slot_tag(*value)) {
    case TAG_SHORT:
        return write_short(w, at, value);
    case TAG_STRING:
        return write_string(w, at, slot_text(value));
    case TAG_INT:
        return integer_write(at, value->as.integer);
    case TAG_DOUBLE:
        if (UNLIKELY(!isfinite(value->as.real)))
            return refuse_to_print(w, isnan(value->as.real) ? "NaN" : "an infinity");
        return double_write(at, value->as.real);
    case TAG_DIGITS:
        return write_text(w, at, slot_text(value));
    case TAG_BOOL:
        return value->as.integer != 0 ? put(at, "true") : put(at, "false");
    case TAG_LINK:
        return write_link(w, at, value);
    case TAG_ARRAY:
    case TAG_OBJECT:
        *at = slot_tag(*value) == TAG_OBJECT ? '{' : '[';
        return walk_enter(&w->walk, value) == STATE_OK ? at + 1 : NULL;
    default: /* also an item that is left out */
        return put(at, "null");
    }
}

static inline bool is_foreign(const slot *value) {
    return slot_tag(*value) == TAG_FUNCTION || slot_tag(*value) == TAG_HOST;
}

/* What to write for a function or a host object. If that is foreign still, it is left out. */
static NOINLINE const slot *stand_in(writer *w, const slot *value) {
    if (walk_save_host(&w->walk, &value) != STATE_OK)
        return NULL;
    if (slot_tag(*value) == TAG_HOST && (w->flags & STATE_JSON_SKIP_HOSTS) == 0) {
        (void)walk_refuse_host(&w->walk, value);
        return NULL;
    }
    return value;
}

static ALWAYS_INLINE char *write_member(writer *w, char *at, walk_level *level, const slot *value,
                                        bool *is_first) {
    if (UNLIKELY(is_foreign(value))) {
        value = stand_in(w, value);
        if (value == NULL)
            return NULL;
        if (is_foreign(value) && level->is_object)
            return at;
    }
    at = start_line(w, put(at, ",") - *is_first);
    if (at != NULL && level->is_object)
        at = write_key(w, at, level);
    *is_first = slot_is_node(*value);
    return at != NULL ? print_value(w, at, value) : NULL;
}

static ALWAYS_INLINE char *write_closing(writer *w, char *at, bool is_empty) {
    const bool is_object = walk_innermost(&w->walk)->is_object;
    walk_leave(&w->walk);
    at = is_empty ? at : start_line(w, at);
    if (at != NULL)
        *at++ = is_object ? '}' : ']';
    return at;
}

static char *write_root(writer *w, char *at) {
    const slot *const root = stand_in(w, &w->walk.root);
    if (root == NULL)
        return NULL;
    if (is_foreign(root))
        return refuse_to_print(w, value_noun(value_of(root)));
    return print_value(w, at, root);
}

static char *write_document(writer *w, char *at) {
    bool is_first = true; /* nothing is written yet in the innermost container */
    for (at = write_root(w, at); at != NULL && w->walk.levels.count > 0;) {
        walk_level *const level = walk_innermost(&w->walk);
        const slot *const value = json_walk_next(&w->walk, level);
        if (value != NULL) {
            at = write_member(w, at, level, value, &is_first);
        } else {
            at = write_closing(w, at, is_first);
            is_first = false;
        }
    }
    return at != NULL && (w->flags & STATE_JSON_NEWLINE) != 0 ? put_line_end(w, at) : at;
}

/* Leaves w->text for the caller to free. */
static state_status run_writer(writer *w, state_value v) {
    TRY(check_flags(w->flags));
    w->indent = MAX(indent_of(w->flags), (w->flags & STATE_JSON_TABS) != 0 ? 1U : 0U);
    state_status status = walk_begin(&w->walk, v, (w->flags & STATE_JSON_SORT_KEYS) != 0);
    if (status == STATE_OK) {
        char *at = reserve(w, w->drain != NULL ? STREAM_SIZE - SLACK : SLACK);
        at = at != NULL ? write_document(w, at + TEXT_HEADER) : NULL;
        status = at != NULL ? settle(w, at) : state_last_error()->status;
    }
    walk_end(&w->walk);
    return status;
}

state_status json_stream(state_value v, unsigned flags, drain_fn drain, void *ctx) {
    writer w = {.drain = drain, .ctx = ctx, .flags = flags};
    const state_status status = run_writer(&w, v);
    VECTOR_FREE(&w.text);
    return status;
}

state_status state_print(state_value v, unsigned flags, char **text, size_t *length) {
    if (length != NULL)
        *length = 0;
    REQUIRE(text);
    *text = NULL;

    writer w = {.flags = flags};
    const state_status status = run_writer(&w, v);
    if (status == STATE_OK) {
        if (length != NULL)
            *length = w.text.count - TEXT_HEADER;
        w.text.items[w.text.count] = '\0';
        *text = buffer_hand_over(&w.text);
    }
    VECTOR_FREE(&w.text);
    return status;
}
