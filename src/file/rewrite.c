/*
 * The old text is parsed, and its value is compared with the new one from the top down. Where they
 * are equal, the text is copied. Where both are arrays or both are objects, the container is put
 * together again from its entries, and their values are compared in turn. Anything else is printed.
 *
 *     outline.h   where a container's entries and their comments lie
 *     plan.h      which of those entries stay, move or go, and where new ones come in
 *     style.h     how something new should look
 *     compose.h   joins the pieces, and answers for commas
 *
 * An entry's head and tail travel with it. Loose comments and spaces belong to places in the
 * container, and stay there: when the first item of `[1, 2]` goes, the second takes its space.
 */
#include "file/rewrite.h"

#include "file/plan.h"
#include "file/style.h"
#include "json/encoding.h"
#include "json/format.h"

/* A container that is being put together. */
typedef struct {
    outline old;
    plan plan;
    size_t planned; /* how many entries of the plan have been begun */
    size_t passed;  /* how many places of the old text are behind */
    size_t start;   /* the offset of its bracket in the new text */
    text_style style;
    text_style nested_style; /* what style_among() found ... */
    size_t nested_style_for; /* ... when `passed` was one less than this */
} rewrite_level;

typedef struct {
    const char *end; /* of the old text */
    composer out;
    VECTOR(rewrite_level) levels;
    memo ends, compared; /* see MEMO_LEVELS */
    outline model;       /* of a container whose style is being learnt */
} rewriter;

static size_t old_count(const rewrite_level *l) {
    return l->old.count - 1;
}

static bool has_entries(state_value v) {
    return value_is_node(v) && state_length(v) > 0;
}

/* Whether the value that starts there is a container with entries, and so has set the style. */
static bool learn_from(rewriter *r, const char *value, text_style *style) {
    if (r->out.status != STATE_OK || (*value != '[' && *value != '{'))
        return false;
    r->out.status = outline_read(&r->ends, value, r->end, &r->model);
    if (r->out.status != STATE_OK || r->model.count == 1)
        return false;
    style_learn(style, &r->model);
    return true;
}

/* The style for a container that has none to keep: that of a neighbour, or else of its parent. */
static text_style style_among(rewriter *r, rewrite_level *l) {
    if (l->nested_style_for == l->passed + 1)
        return l->nested_style;
    l->nested_style_for = l->passed + 1;
    l->nested_style = l->style;
    const size_t near = l->passed > 0 ? l->passed - 1 : 0;
    const size_t candidates[] = {near, near - 1, near + 1};
    for (size_t i = 0; i < COUNT_OF(candidates); i++)
        if (candidates[i] < old_count(l) &&
            learn_from(r, l->old.items[candidates[i]].value, &l->nested_style))
            break;
    return l->nested_style;
}

static state_status open_rewrite_level(rewriter *r, const char *bracket, state_value before,
                                       state_value after, text_style style) {
    if (!VECTOR_PUSH(&r->levels, (rewrite_level){.style = style}))
        return STATE_ERR_NOMEM;
    rewrite_level *const l = &r->levels.items[r->levels.count - 1];
    TRY(outline_read(&r->ends, bracket, r->end, &l->old));
    TRY(plan_entries(&r->compared, &l->old, before, after, &l->plan));
    style_learn(&l->style, &l->old);
    compose_token(&r->out, (span){bracket, 1});
    l->start = r->out.text.count;
    compose_gap(&r->out, span_between(bracket + 1, l->old.items[0].loose));
    return STATE_OK;
}

static void drop_level(rewriter *r) {
    rewrite_level *const l = &r->levels.items[--r->levels.count];
    VECTOR_FREE(&l->old);
    VECTOR_FREE(&l->plan);
}

/* Writes `after` in the place of `text`, which spells `before`, or opens a level that will. */
static state_status rewrite_value(rewriter *r, span text, state_value before, state_value after,
                                  const text_style *outer) {
    if (equal_with_memo(&r->compared, before, after)) {
        compose_token(&r->out, text);
        return STATE_OK;
    }
    text_style style = *outer;
    if (has_entries(after) && !has_entries(before) && r->levels.count > 0)
        style = style_among(r, &r->levels.items[r->levels.count - 1]);
    if (value_is_node(before) && value_kind(before) == value_kind(after))
        return open_rewrite_level(r, text.bytes, before, after, style);
    if (has_entries(after) && has_entries(before))
        (void)learn_from(r, text.bytes, &style);
    compose_value(&r->out, after, &style);
    return STATE_OK;
}

/*
 * Goes past the places before `target` whose entries have left, and writes their loose comments and
 * the target's. Returns the space for the target: that of a place before it, if that is the first
 * in the container or has more line ends. So a row keeps its start, and a group its blank line.
 */
static span pass_to_element(rewriter *r, rewrite_level *l, size_t target) {
    span space = {0};
    bool is_settled = false;
    for (; l->passed <= target; l->passed++) {
        const outline_entry *const e = &l->old.items[l->passed];
        const span own = entry_space(e);
        compose_gap(&r->out, span_between(e->loose, e->space));
        if (space.bytes == NULL || e->loose < e->space)
            is_settled = l->passed == 0 && e->loose == e->space;
        else if (is_settled || count_line_breaks(own) <= count_line_breaks(space))
            continue;
        space = own;
    }
    return space;
}

static void pad_bracket(rewriter *r, const rewrite_level *l) {
    const bool is_object = *l->old.items[old_count(l)].head == '}';
    if (is_object ? l->style.space_in_braces : l->style.space_in_brackets)
        compose_gap(&r->out, span_of(" "));
}

/* In a container that was empty, the comments come first and the style says the rest. */
static void space_in_empty(rewriter *r, rewrite_level *l) {
    (void)pass_to_element(r, l, 0);
    if (l->style.is_multiline)
        compose_line(&r->out, l->start, l->style.indent);
    else if (l->planned == 0)
        pad_bracket(r, l);
    else if (l->style.space_after_comma)
        compose_gap(&r->out, span_of(" "));
}

static void write_space(rewriter *r, rewrite_level *l, const planned_entry *entry) {
    if (old_count(l) == 0) {
        space_in_empty(r, l);
        return;
    }
    /* Whichever entry comes first has the first place's space, and the old first needs another. */
    span space = {0};
    if (entry->stays || l->planned == 0)
        space = pass_to_element(r, l, entry->stays ? entry->source : 0);
    if (space.bytes == NULL)
        space = style_separator(&l->style, &l->old, l->passed - 1);
    compose_gap(&r->out, space);
}

/* An object that is left with only a path under the link's key would read as a link. */
static span key_text(const rewrite_level *l, const outline_entry *e, state_value v) {
    const span key = span_between(e->key, e->key_end);
    const bool looks_like_link = l->plan.count == 1 && span_equal(key, span_of(LINK_KEY)) &&
                                 value_is_string(v) &&
                                 find_bad_escape(value_text(v), '1') == SIZE_MAX;
    return looks_like_link ? span_of("\"$link\"") : key;
}

static state_status begin_entry(rewriter *r, rewrite_level *l) {
    const planned_entry *const entry = &l->plan.items[l->planned];
    write_space(r, l, entry);
    l->planned++;
    if (entry->source == NO_ENTRY) {
        if (old_count(l) > 0)
            style_learn_colon(&l->style, &l->old.items[l->passed - 1]);
        if (entry->key.bytes != NULL)
            compose_key(&r->out, entry->key, &l->style);
        const text_style style = has_entries(entry->after) ? style_among(r, l) : l->style;
        compose_value(&r->out, entry->after, &style);
        return STATE_OK;
    }
    const outline_entry *const e = &l->old.items[entry->source];
    compose_gap(&r->out, span_between(e->head, e->key));
    compose_token(&r->out, key_text(l, e, entry->after));
    compose_token(&r->out, span_between(e->key_end, e->value));
    return rewrite_value(r, span_between(e->value, e->tail), entry->before, entry->after,
                         &l->style);
}

static bool has_trailing_comma(const rewriter *r, const rewrite_level *l) {
    return old_count(l) > 0 &&
           *text_skip_blanks(l->old.items[old_count(l) - 1].tail, r->end) == ',';
}

static void end_entry(rewriter *r, const rewrite_level *l) {
    const size_t source = l->plan.items[l->planned - 1].source;
    compose_end_value(&r->out, l->planned < l->plan.count || has_trailing_comma(r, l));
    if (source != NO_ENTRY)
        compose_gap(&r->out, span_between(l->old.items[source].tail, l->old.items[source].end));
}

static void close_level(rewriter *r, rewrite_level *l) {
    const outline_entry *const closing = &l->old.items[old_count(l)];
    (void)pass_to_element(r, l, old_count(l));
    if (old_count(l) > 0) {
        if (r->out.text.count > l->start)
            compose_gap(&r->out, entry_space(closing));
    } else if (l->style.is_multiline) {
        compose_line(&r->out, l->start, span_of(""));
    } else {
        pad_bracket(r, l);
    }
    compose_token(&r->out, (span){closing->head, 1});
    drop_level(r);
}

/* Goes on with the innermost container. Its latest entry, if it has begun one, has its value. */
static state_status rewrite_next(rewriter *r) {
    rewrite_level *const l = &r->levels.items[r->levels.count - 1];
    if (l->planned > 0)
        end_entry(r, l);
    if (l->planned < l->plan.count)
        TRY(begin_entry(r, l));
    else
        close_level(r, l);
    return r->out.status;
}

static state_status rewrite_document(rewriter *r, span text, state_value before, state_value after,
                                     unsigned flags) {
    const text_style style =
        style_of_flags(has_entries(before) ? state_json_layout(text.bytes, text.length) : flags);
    const char *const start = text_skip_blanks(text.bytes, r->end);
    const char *const stop = text_skip_value(&r->ends, start, r->end);
    compose_token(&r->out, span_between(text.bytes, start));
    TRY(rewrite_value(r, span_between(start, stop), before, after, &style));
    while (r->levels.count > 0)
        TRY(rewrite_next(r));
    compose_token(&r->out, span_between(stop, r->end));
    return r->out.status;
}

/* `text` is `old` as UTF-8. */
static state_status rewrite_encoded(span old, span text, state_value before, state_value after,
                                    unsigned flags, buffer *out) {
    rewriter r = {.end = text.bytes + text.length, .out.line_end = style_line_end(text, flags)};
    state_status status = rewrite_document(&r, text, before, after, flags);
    if (status == STATE_OK)
        status = encoding_encode_like(old, buffer_span(&r.out.text), out);
    while (r.levels.count > 0)
        drop_level(&r);
    VECTOR_FREE(&r.levels);
    VECTOR_FREE(&r.model);
    memo_free(&r.ends);
    memo_free(&r.compared);
    VECTOR_FREE(&r.out.text);
    return status == STATE_OK ? check_size(out->count) : status;
}

/* What a reader of the print of `v` would get: no functions, and host objects as they are saved. */
static state_status as_saved(state_value v, unsigned flags, state_value *out) {
    char *text;
    size_t length;
    TRY(state_print(v, flags & (STATE_JSON_SORT_KEYS | STATE_JSON_SKIP_HOSTS), &text, &length));
    const state_status status = state_parse(text, length, 0, out);
    state_free_text(text);
    return status;
}

static state_status rewrite_parsed(span old, span text, state_value v, unsigned flags,
                                   buffer *out) {
    state_value before;
    state_value after = value_missing();
    if (state_parse(old.bytes, old.length, STATE_JSON_RELAXED, &before) != STATE_OK)
        return error_prefix("its text cannot be kept");
    state_status status = as_saved(v, flags, &after);
    if (status == STATE_OK)
        status = rewrite_encoded(old, text, before, after, flags, out);
    state_release(before);
    state_release(after);
    return status;
}

static bool is_blank(span text) {
    size_t i = 0;
    while (i < text.length && is_space((unsigned char)text.bytes[i]))
        i++;
    return i == text.length;
}

static state_status print_into(state_value v, unsigned flags, buffer *out) {
    char *text;
    size_t length;
    TRY(state_print(v, flags, &text, &length));
    const state_status status = buffer_append(out, (span){text, length});
    state_free_text(text);
    return status;
}

state_status json_rewrite(span old, state_value v, unsigned flags, buffer *out) {
    TRY(check_flags(flags));
    buffer transcoded = {0};
    span text;
    state_status status = encoding_decode(old, widest_vectors(), &transcoded, &text);
    if (status != STATE_OK)
        status = error_prefix("its text cannot be kept");
    else
        status =
            is_blank(text) ? print_into(v, flags, out) : rewrite_parsed(old, text, v, flags, out);
    VECTOR_FREE(&transcoded);
    return status;
}
