/*
 * JSON text and files. Flags 0: strict in, compact out.
 *
 * Input may be UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Output is UTF-8. Reading
 * fails with STATE_ERR_SYNTAX, a line and a column, or with STATE_ERR_LIMIT. Writing fails with
 * STATE_ERR_TYPE and a path for what JSON cannot hold.
 */
#ifndef STATE_JSON_H
#define STATE_JSON_H

#include <state/store.h>

STATE_BEGIN_DECLS

enum {
    /* For reading. */
    STATE_JSON_RELAXED = 1 << 0,     /* take comments and trailing commas */
    STATE_JSON_UNIQUE_KEYS = 1 << 1, /* refuse duplicate keys; otherwise the last wins */

    /* For writing. */
    STATE_JSON_SORT_KEYS = 1 << 4,  /* by their UTF-8 bytes */
    STATE_JSON_SKIP_HOSTS = 1 << 5, /* leave out host objects that have no save hook */
    STATE_JSON_TABS = 1 << 6,       /* indent with tabs instead of spaces */
    STATE_JSON_CRLF = 1 << 7,       /* end lines with CR LF */
    STATE_JSON_NEWLINE = 1 << 8     /* end the last line too */
};

/* For writing: one member a line, indented by `n` (1 to 15) for each level. */
#define STATE_JSON_INDENT(n) (((unsigned)(n)&15U) << 16)

STATE_API state_status state_parse(const char *text, size_t length, unsigned flags,
                                   state_value *out);
STATE_API STATE_CHECKED state_status state_parse_file(const char *file, unsigned flags,
                                                      state_value *out);

/* The text is NUL-terminated, and state_free_text() frees it. `length` may be NULL. */
STATE_API state_status state_print(state_value v, unsigned flags, char **text, size_t *length);

/* Replaces the file atomically and durably. Keeps its mode, and writes through a symbolic link. */
STATE_API STATE_CHECKED state_status state_print_file(state_value v, const char *file,
                                                      unsigned flags);

/* The writing flags that come closest to the layout of a JSON text. */
STATE_API unsigned state_json_layout(const char *text, size_t length);

/*
 * Replace the state with the file's, in one transaction that keeps every part that is equal, and
 * every function whose parent object remains. A bad file changes nothing. `options` may be NULL.
 */
STATE_API STATE_CHECKED state_status state_load(state_store *s, const char *file);
STATE_API STATE_CHECKED state_status state_load_using(state_store *s, const char *file,
                                                      unsigned flags,
                                                      const state_update_options *options);

/*
 * state_print_file() of the latest version, without holding up writers. state_save() uses the
 * layout of the file that was last loaded into the store, and is compact if there was none.
 */
STATE_API STATE_CHECKED state_status state_save(state_store *s, const char *file);
STATE_API STATE_CHECKED state_status state_save_using(state_store *s, const char *file,
                                                      unsigned flags);

STATE_END_DECLS

#endif
