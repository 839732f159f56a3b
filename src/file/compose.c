#include "file/compose.h"

#include "file/outline.h"
#include "json/format.h"

static bool make_text_room(composer *c, size_t size) {
    if (c->status == STATE_OK)
        c->status = check_size((uint64_t)c->text.count + size);
    if (c->status == STATE_OK && !VECTOR_RESERVE(&c->text, size + 1))
        c->status = STATE_ERR_NOMEM;
    return c->status == STATE_OK;
}

static void emit(composer *c, span bytes) {
    if (make_text_room(c, bytes.length))
        c->status = buffer_append(&c->text, bytes);
}

static void emit_space_if(composer *c, bool wanted) {
    emit(c, span_of(wanted ? " " : ""));
}

/* Where the indentation lies of the line that has this offset. */
typedef struct {
    size_t start, length;
} margin;

static margin margin_at(const composer *c, size_t at) {
    const char *const text = c->text.items;
    margin m = {at, 0};
    while (m.start > 0 && !is_line_break(text[m.start - 1]))
        m.start--;
    while (m.start + m.length < at &&
           (text[m.start + m.length] == ' ' || text[m.start + m.length] == '\t'))
        m.length++;
    return m;
}

static void emit_line(composer *c, margin m, span indent, size_t levels) {
    emit(c, c->line_end);
    if (make_text_room(c, m.length))
        emit(c, (span){c->text.items + m.start, m.length});
    while (levels-- > 0)
        emit(c, indent);
    c->in_line_comment = false;
}

void compose_line(composer *c, size_t at, span more) {
    emit_line(c, margin_at(c, at), more, 1);
}

static void leave_line_comment(composer *c) {
    if (c->in_line_comment)
        compose_line(c, c->text.count, span_of(""));
}

void compose_token(composer *c, span token) {
    leave_line_comment(c);
    if (c->owes_comma && make_text_room(c, 1)) {
        char *const place = c->text.items + c->value_end;
        memmove(place + 1, place, c->text.count++ - c->value_end);
        *place = ',';
    }
    c->owes_comma = false;
    emit(c, token);
}

void compose_gap(composer *c, span gap) {
    const char *const end = gap.bytes + gap.length;
    for (const char *at = gap.bytes, *next; at < end; at = next) {
        next = *at == '/' ? text_skip_comment(at, end) : at + 1;
        if (*at == ',' && !c->owes_comma)
            continue;
        if (c->in_line_comment && (*at == ' ' || *at == '\t'))
            continue;
        if (!is_line_break(*at))
            leave_line_comment(c);
        emit(c, span_between(at, next));
        c->owes_comma = c->owes_comma && *at != ',';
        c->in_line_comment = starts_with(at, next, "//");
    }
}

void compose_end_value(composer *c, bool needs_comma) {
    c->owes_comma = needs_comma;
    c->value_end = c->text.count;
}

static void emit_colon(composer *c, const text_style *style) {
    emit_space_if(c, style->space_before_colon);
    emit(c, span_of(":"));
    emit_space_if(c, style->space_after_colon);
}

typedef struct {
    composer *out;
    const text_style *style;
    margin margin;
    size_t depth;
} respacer;

/* What follows a comma, or lies inside a bracket. */
static void emit_break(const respacer *r, char punctuation) {
    const text_style *const style = r->style;
    if (style->is_multiline)
        emit_line(r->out, r->margin, style->indent, r->depth);
    else if (punctuation == ',')
        emit_space_if(r->out, style->space_after_comma);
    else if (punctuation == '{' || punctuation == '}')
        emit_space_if(r->out, style->space_in_braces);
    else
        emit_space_if(r->out, style->space_in_brackets);
}

/* Copies the writer's compact text, and adds the white space of the style. */
static void respace(respacer *r, const char *at, const char *end) {
    for (const char *next; at < end && r->out->status == STATE_OK; at = next) {
        next = at + 1;
        if (*at == ':') {
            emit_colon(r->out, r->style);
        } else if (*at == ']' || *at == '}') {
            r->depth--;
            emit_break(r, *at);
            emit(r->out, span_between(at, next));
        } else if (*at == ',' || ((*at == '[' || *at == '{') && *next != ']' && *next != '}')) {
            r->depth += *at != ',';
            emit(r->out, span_between(at, next));
            emit_break(r, *at);
        } else {
            next = text_skip_flat(at, end);
            emit(r->out, span_between(at, next));
        }
    }
}

void compose_value(composer *c, state_value v, const text_style *style) {
    char *compact = NULL;
    size_t length = 0;
    compose_token(c, span_of(""));
    if (c->status == STATE_OK)
        c->status = state_print(v, 0, &compact, &length);
    if (c->status != STATE_OK)
        return;
    respacer r = {.out = c, .style = style};
    if (style->is_multiline && (*compact == '[' || *compact == '{') && length > 2)
        r.margin = margin_at(c, c->text.count);
    respace(&r, compact, compact + length);
    state_free_text(compact);
}

void compose_key(composer *c, span key, const text_style *style) {
    compose_value(c, state_string_n(key.bytes, key.length), style);
    emit_colon(c, style);
}
