/* Reading a style off the text around the place where something new is to go. */
#ifndef FILE_STYLE_H
#define FILE_STYLE_H

#include "file/compose.h"
#include "file/outline.h"

/* The style of a text that state_print() made with these flags. */
text_style style_of_flags(unsigned flags);

/* The text's first line end, or else that of the flags. */
span style_line_end(span text, unsigned flags);

/* Changes what the container's text shows about the style, and leaves the rest. */
void style_learn(text_style *style, const outline *container);

/* Takes the spaces around the colon from this entry, if it is a member. */
void style_learn_colon(text_style *style, const outline_entry *entry);

/* The white space, perhaps with a comma, for a new entry that follows entry `previous`. */
span style_separator(const text_style *style, const outline *container, size_t previous);

static inline span entry_space(const outline_entry *e) {
    return span_between(e->space, e->head);
}

#endif
