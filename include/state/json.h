/*
 * JSON text and files. Flags 0: strict in, compact out.
 *
 * Input may be UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. New text is UTF-8.
 * Reading fails with STATE_ERR_SYNTAX, a line and a column, or with STATE_ERR_LIMIT. Writing fails
 * with STATE_ERR_TYPE and a path for what JSON cannot hold.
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
    STATE_JSON_NEWLINE = 1 << 8,    /* end the last line too */

    /*
     * For saving a file: change only the text of the values that differ. Comments, layout, key
     * order, spellings and the encoding stay, and what is new takes the style around it. The other
     * flags serve where the file shows no style. STATE_ERR_SYNTAX: the file is not JSON.
     */
    STATE_JSON_KEEP_TEXT = 1 << 9,

    /*
     * For saving a file: write into it instead of replacing it, which keeps its hard links and
     * works on a mount point. It is not atomic: a reader or a crash may find half of each version.
     */
    STATE_JSON_OVERWRITE = 1 << 10
};

/* For writing: one member a line, indented by `n` (1 to 15) for each level. */
#define STATE_JSON_INDENT(n) (((unsigned)(n)&15U) << 16)

STATE_API state_status state_parse(const char *text, size_t length, unsigned flags,
                                   state_value *out);
STATE_API STATE_CHECKED state_status state_parse_file(const char *file, unsigned flags,
                                                      state_value *out);

/* The text is NUL-terminated, and state_free_text() frees it. `length` may be NULL. */
STATE_API state_status state_print(state_value v, unsigned flags, char **text, size_t *length);

/*
 * Replaces the file atomically and durably, even if it is read-only. Keeps its mode and, on Linux,
 * its access control list and extended attributes. Writes through a symbolic link.
 */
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
 * layout of the file that was last loaded into the store, and is compact if there was none. To that
 * very file it saves with STATE_JSON_KEEP_TEXT, unless the file is no longer JSON.
 */
STATE_API STATE_CHECKED state_status state_save(state_store *s, const char *file);
STATE_API STATE_CHECKED state_status state_save_using(state_store *s, const char *file,
                                                      unsigned flags);

/* A JSON file that is attached to a store, or to a part of one. */
typedef struct state_file state_file;

enum {
    /* A missing file is no error. */
    STATE_FILE_OPTIONAL = 1 << 0,

    /* A thread reloads the file when it changes, and so calls guards and listeners. */
    STATE_FILE_FOLLOW = 1 << 1,

    /*
     * Changes are saved to the file, whose text is kept: by state_file_sync(), at the end, and
     * after `save_delay_ms`. A reload keeps the changes that are not saved yet, and a save keeps
     * the edits that are not loaded yet. A file that is not JSON is never saved over.
     */
    STATE_FILE_SAVE = 1 << 2
};

/* Zero it, then set what you need. The library keeps copies of what it points to. */
typedef struct {
    unsigned flags;      /* STATE_FILE_ */
    unsigned json_flags; /* STATE_JSON_, for reading and for writing */
    const char *path;    /* the part of the state that the file holds; NULL for all of it */

    /* Fills in the members that the file's objects lack. Saves do not add those to the file. */
    state_value defaults;

    unsigned save_delay_ms; /* a thread saves this long after a change; 0 for no such saves */
    unsigned poll_ms;       /* how often a followed file is looked at; 0 means 40 */
    uint64_t reserved[4];   /* zero */
} state_file_options;

/*
 * Loads the file as state_load() does, and keeps it attached until state_file_detach() or
 * state_free(). Its commits have `file` as their origin. `options` and `out` may be NULL.
 *
 * A file that goes missing, is malformed or is refused by a guard leaves the state as it is. Such
 * failures on the thread or in state_free() go to the error hook, with a NULL subscription. What
 * the attachment or state_save() has written is never loaded back.
 */
STATE_API STATE_CHECKED state_status state_file_attach(state_store *s, const char *file,
                                                       const state_file_options *options,
                                                       state_file **out);

/* Reloads the file now if it has changed. Under STATE_FILE_SAVE, then saves what has changed. */
STATE_API STATE_CHECKED state_status state_file_sync(state_file *f);

/*
 * Stops the thread, makes the last save, and frees `f` whether or not that fails. Harmless on NULL.
 * STATE_ERR_NESTED: it was called from a callback of the store, and has done nothing.
 */
STATE_API STATE_CHECKED state_status state_file_detach(state_file *f);

STATE_END_DECLS

#endif
