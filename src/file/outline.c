#include "file/outline.h"

#include "json/unescape.h"

size_t count_line_breaks(span text) {
    size_t count = 0;
    for (size_t i = 0; i < text.length; i++)
        count += text.bytes[i] == '\r' ||
                 (text.bytes[i] == '\n' && (i == 0 || text.bytes[i - 1] != '\r'));
    return count;
}

const char *text_skip_comment(const char *at, const char *end) {
    if (starts_with(at, end, "/*")) {
        for (at += 2; !starts_with(at, end, "*/");)
            at++;
        return at + 2;
    }
    if (starts_with(at, end, "//"))
        while (at < end && !is_line_break(*at))
            at++;
    return at;
}

static const char *skip_white(const char *at, const char *end) {
    while (is_space(byte_before(at, end)))
        at++;
    return at;
}

const char *text_skip_blanks(const char *at, const char *end) {
    while (byte_before(at = skip_white(at, end), end) == '/')
        at = text_skip_comment(at, end);
    return at;
}

static const char *skip_quoted(const char *at, const char *end) {
    for (at = skip_plain(at + 1, end); *at != '"';)
        at = skip_plain(at + 2, end);
    return at + 1;
}

static bool is_opening(char c) {
    return c == '[' || c == '{';
}

static bool is_closing(char c) {
    return c == ']' || c == '}';
}

static void note_length(memo *ends, span container) {
    if (container.length >= MEMO_WORTH)
        memo_add(ends, (memo_key){.a = (uintptr_t)container.bytes}, container.length);
}

const char *text_skip_flat(const char *at, const char *end) {
    if (*at == '"')
        return skip_quoted(at, end);
    if (is_opening(*at))
        return at + 2;
    while (at < end && strchr(",]}/ \t\r\n", *at) == NULL)
        at++;
    return at;
}

/* `ends` has the lengths of containers, by their addresses. */
const char *text_skip_value(memo *ends, const char *at, const char *end) {
    if (!is_opening(*at))
        return text_skip_flat(at, end);
    const char *starts[STATE_MAX_DEPTH / MEMO_LEVELS + 1];
    size_t depth = 0;
    do {
        const uint64_t *length;
        if (*at == '"') {
            at = skip_quoted(at, end);
        } else if (*at == '/') {
            at = text_skip_comment(at, end);
        } else if (!is_opening(*at)) {
            if (is_closing(*at++) && --depth % MEMO_LEVELS == 0 && depth > 0)
                note_length(ends, span_between(starts[depth / MEMO_LEVELS], at));
        } else if ((length = memo_find(ends, (memo_key){.a = (uintptr_t)at})) != NULL) {
            at += (size_t)*length;
        } else {
            if (depth % MEMO_LEVELS == 0)
                starts[depth / MEMO_LEVELS] = at;
            depth++;
            at++;
        }
    } while (depth > 0);
    return at;
}

/* A gap is all between two values, or a value and a bracket: blanks, and at most one comma. */
static const char *skip_gap(const char *at, const char *end) {
    at = text_skip_blanks(at, end);
    return *at == ',' ? text_skip_blanks(at + 1, end) : at;
}

/*
 * The end of the part of a gap that goes with the value before it. That is the rest of its line,
 * unless the next entry is on that line too, or the comments there are not the value's alone.
 */
static const char *find_tail_end(const char *at, const char *gap_end, bool has_line_alone) {
    const char *to_comma = at;
    const char *to_last = at;
    while (at < gap_end && !is_line_break(*at)) {
        const char first = *at;
        at = first == '/' ? text_skip_comment(at, gap_end) : at + 1;
        to_comma = first == ',' ? at : to_comma;
        to_last = first == ',' || first == '/' ? at : to_last;
    }
    return (at < gap_end ? has_line_alone : is_closing(*gap_end)) ? to_last : to_comma;
}

static bool is_commented_out(const char *comment, const char *end) {
    const char *at = skip_white(comment + 2, end);
    if (byte_before(at, end) != '"')
        return false;
    at = memchr(at + 1, '"', (size_t)(end - at - 1));
    return at != NULL && byte_before(skip_white(at + 1, end), end) == ':';
}

/* Divides the gap from e->loose to e->key into loose comments, the space and the head. */
static void divide_gap(outline_entry *e, bool owns_lines_above) {
    const char *const end = e->key;
    bool is_first_line = true;
    e->space = e->loose;
    e->head = end;
    for (const char *at = e->loose; at < end;) {
        if (*at != '/') {
            is_first_line = is_first_line && !is_line_break(*at);
            at++;
            continue;
        }
        const char *const after = text_skip_comment(at, end);
        const size_t breaks = count_line_breaks(span_between(after, skip_white(after, end)));
        const bool is_apart = breaks > 1 || (breaks > 0 && (is_first_line || !owns_lines_above));
        if (is_closing(*end) || is_apart || is_commented_out(at, after)) {
            e->space = after;
            e->head = end;
        } else if (e->head == end) {
            e->head = at;
        }
        at = after;
    }
}

/* Whether the entry opens a group of lines after a blank one, and has a comment beside it. */
static bool is_under_heading(const outline_entry *e, const char *end) {
    const char *const next = skip_white(e->end, end);
    return memchr(e->tail, '/', (size_t)(e->end - e->tail)) != NULL &&
           count_line_breaks(span_between(e->space, e->head)) > 1 &&
           count_line_breaks(span_between(e->end, next)) == 1 && !is_closing(*next);
}

state_status outline_read(memo *ends, const char *bracket, const char *end, outline *out) {
    out->count = 0;
    const char *next = skip_gap(bracket + 1, end);
    for (const char *at = find_tail_end(bracket + 1, next, true);;) {
        outline_entry e = {.loose = at, .key = next, .key_end = next, .value = next};
        divide_gap(&e, true);
        if (is_closing(*next)) {
            e.tail = e.end = next + 1;
            return VECTOR_PUSH(out, e) ? STATE_OK : STATE_ERR_NOMEM;
        }
        if (*bracket == '{') {
            e.key_end = skip_quoted(e.key, end);
            e.value = text_skip_blanks(text_skip_blanks(e.key_end, end) + 1, end);
        }
        e.tail = text_skip_value(ends, e.value, end);
        next = skip_gap(e.tail, end);
        const bool starts_line =
            out->count == 0 || count_line_breaks(span_between(e.loose, e.key)) > 0;
        at = e.end = find_tail_end(e.tail, next, starts_line);
        if (is_under_heading(&e, end))
            divide_gap(&e, false);
        if (!VECTOR_PUSH(out, e))
            return STATE_ERR_NOMEM;
    }
}
