#include "file/style.h"

#include "json/format.h"

text_style style_of_flags(unsigned flags) {
    static const char spaces[] = "               ";
    static const char tabs[] = "\t\t\t\t\t\t\t\t\t\t\t\t\t\t\t";
    const bool has_tabs = (flags & STATE_JSON_TABS) != 0;
    const size_t width = MAX(indent_of(flags), has_tabs ? 1U : 0U);
    return (text_style){.indent = {has_tabs ? tabs : spaces, width},
                        .is_multiline = width > 0,
                        .space_after_colon = width > 0,
                        .space_after_comma = width > 0};
}

span style_line_end(span text, unsigned flags) {
    const char *const end = text.bytes + text.length;
    for (const char *at = text.bytes; at < end; at++)
        if (is_line_break(*at))
            return (span){at, starts_with(at, end, "\r\n") ? 2 : 1};
    return span_of((flags & STATE_JSON_CRLF) != 0 ? "\r\n" : "\n");
}

/* A space from its last line end on, or all of it if it has none. */
static span last_line(span space) {
    size_t start = space.length;
    while (start > 0 && !is_line_break(space.bytes[start - 1]))
        start--;
    if (start > 0)
        start -=
            start > 1 && space.bytes[start - 1] == '\n' && space.bytes[start - 2] == '\r' ? 2 : 1;
    return (span){space.bytes + start, space.length - start};
}

static bool starts_line(const outline_entry *e) {
    return count_line_breaks(entry_space(e)) > 0;
}

/* The blanks at the start of the line of an entry that starts one. */
static span indentation_of(const outline_entry *e) {
    const char *start = e->head;
    while (!is_line_break(start[-1]))
        start--;
    const char *end = start;
    while (end < e->head && *end != ',')
        end++;
    return span_between(start, end);
}

void style_learn_colon(text_style *style, const outline_entry *entry) {
    if (entry->key == entry->value)
        return;
    style->space_before_colon = *entry->key_end == ' ';
    style->space_after_colon = is_space((unsigned char)entry->value[-1]);
}

void style_learn(text_style *style, const outline *container) {
    const outline_entry *const first = &container->items[0];
    const outline_entry *const closing = &container->items[container->count - 1];
    if (first == closing) {
        style->is_multiline = style->is_multiline || starts_line(closing);
        return;
    }
    const outline_entry *const last = closing - 1;
    const bool is_object = *closing->head == '}';
    style_learn_colon(style, first);
    if (is_object)
        style->space_after_comma = style->space_after_colon;
    if (last != first && !starts_line(last))
        style->space_after_comma = last->head > last->space;

    style->is_multiline = starts_line(last);
    if (!starts_line(first))
        *(is_object ? &style->space_in_braces : &style->space_in_brackets) =
            first->head > first->space;
    if (starts_line(first) && starts_line(closing)) {
        const span inner = indentation_of(first);
        const size_t outer = indentation_of(closing).length;
        if (inner.length >= outer)
            style->indent = (span){inner.bytes + outer, inner.length - outer};
    }
}

/* Blank lines that set loose comments or the opening bracket apart say nothing about entries. */
static span separator_before(const outline *container, size_t i) {
    const outline_entry *const e = &container->items[i];
    return i == 0 || e->loose < e->space ? last_line(entry_space(e)) : entry_space(e);
}

/*
 * Of the two nearest separators, that with fewer line ends. A blank line between groups is then not
 * repeated, but one between all entries is.
 */
span style_separator(const text_style *style, const outline *container, size_t previous) {
    const size_t count = container->count - 1;
    if (count == 1 && !starts_line(&container->items[0]))
        return span_of(style->space_after_comma ? " " : "");
    if (count == 1)
        return separator_before(container, 0);
    const size_t nearest = MAX(previous, 1);
    const span own = separator_before(container, nearest);
    const span other =
        separator_before(container, nearest + 1 < count ? nearest + 1 : MAX(nearest - 1, 1));
    return count_line_breaks(other) < count_line_breaks(own) ? other : own;
}
