/* flock() is no part of POSIX, and the BSDs hide it from a program that asks for that alone. */
#undef _XOPEN_SOURCE
#define _DEFAULT_SOURCE 1

#include "document.h"

#include "output.h"
#include "stores.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_TEXT ((size_t)1 << 31)

bool is_standard_stream(const char *file) {
    return strcmp(file, "-") == 0;
}

const char *input_name(const char *file) {
    return is_standard_stream(file) ? "standard input" : file;
}

bool is_well_formed(const char *path) {
    for (const char *tilde = strchr(path, '~'); tilde; tilde = strchr(tilde + 1, '~')) {
        if (tilde[1] != '0' && tilde[1] != '1') {
            complain("%s: in a path, write ~0 for a tilde and ~1 for a slash in a key", path);
            return false;
        }
    }
    return true;
}

unsigned syntax_of(const arguments *args) {
    return given(args, OPTION_RELAXED) ? STATE_JSON_RELAXED : 0;
}

unsigned layout_of(const arguments *args) {
    return STATE_JSON_NEWLINE | (given(args, OPTION_COMPACT) ? 0 : STATE_JSON_INDENT(2));
}

static state_status cannot(const char *verb) {
    return state_fail(STATE_ERR_IO, "cannot %s it: %s", verb, strerror(errno));
}

static state_status too_long(void) {
    return state_fail(STATE_ERR_LIMIT, "it is longer than the limit of 2 GiB");
}

static state_status read_stream(document *doc, FILE *stream) {
    struct stat info;
    if (fstat(fileno(stream), &info) != 0)
        return cannot("read");
    if ((uintmax_t)info.st_size > MAX_TEXT)
        return too_long();

    /* A pipe has no size, and a file may grow. */
    for (size_t room = (size_t)info.st_size + BUFSIZ;; room = doc->length / 2) {
        doc->text = resize(doc->text, doc->length + room, 1);
        size_t got = fread(doc->text + doc->length, 1, room, stream);
        doc->length += got;
        if (doc->length > MAX_TEXT)
            return too_long();
        if (got < room)
            return ferror(stream) ? cannot("read") : STATE_OK;
    }
}

state_status document_read(document *doc, const char *file) {
    if (is_standard_stream(file))
        return read_stream(doc, stdin);
    FILE *stream = fopen(file, "rb");
    if (!stream)
        return cannot("open");
    state_status status = read_stream(doc, stream);
    fclose(stream);
    return status;
}

state_status document_parse(document *doc, const arguments *args) {
    return state_parse(doc->text, doc->length, syntax_of(args), &doc->root);
}

static state_status load_store(document *doc, const char *name) {
    state_store *s;
    const state_open_options options = {.flags = STATE_OPEN_READ_ONLY};
    const state_status status = store_open(name, state_missing(), options, &s);
    if (status == STATE_OK)
        state_refresh(s, &doc->root, &doc->version);
    state_free(s);
    return status;
}

outcome document_load_version(document *doc, const char *name, const char *version) {
    state_store *s;
    outcome result = store_open_existing(name, STATE_OPEN_READ_ONLY, &s);
    if (result == DONE)
        result = store_read(s, name, version, &doc->root);
    state_free(s);
    return result;
}

state_status document_load(document *doc, const char *file, const arguments *args) {
    if (is_store(file))
        return load_store(doc, file);
    state_status status = document_read(doc, file);
    return status == STATE_OK ? document_parse(doc, args) : status;
}

/*
 * Saving renames a new file over the old one, so whoever waited for the lock may find that it now
 * guards a file without a name. It then starts over with the file that has the name.
 */
static state_status lock(document *doc, const char *file) {
    for (;;) {
        struct stat named, locked;
        if (stat(file, &named) == 0 && !S_ISREG(named.st_mode))
            return state_fail(STATE_ERR_IO, "only a regular file can be edited in place");

        /* NFS locks only what is open for writing, and the user may not edit what is read-only. */
        doc->lock = fopen(file, "r+b");
        if (!doc->lock)
            return cannot("edit");
        if (flock(fileno(doc->lock), LOCK_EX) != 0 || fstat(fileno(doc->lock), &locked) != 0)
            return cannot("lock");
        if (stat(file, &named) == 0 && named.st_dev == locked.st_dev &&
            named.st_ino == locked.st_ino)
            return STATE_OK;
        fclose(doc->lock);
        doc->lock = NULL;
    }
}

state_status document_load_locked(document *doc, const char *file, const arguments *args) {
    state_status status = lock(doc, file);
    if (status == STATE_OK)
        status = read_stream(doc, doc->lock);
    return status == STATE_OK ? document_parse(doc, args) : status;
}

/*
 * With `n` for every `/`, a string is still a string, even at `\/`, and a comment is an error. That
 * holds in each encoding, and leaves it to the library to know what a comment is.
 */
static state_status refuse_comments(const document *doc, const arguments *args) {
    document probe = {.text = resize(NULL, doc->length, 1), .length = doc->length};
    for (size_t i = 0; i < doc->length; i++)
        probe.text[i] = (char)(doc->text[i] == '/' ? 'n' : doc->text[i]);
    state_status status = document_parse(&probe, args);
    document_free(&probe);
    if (status != STATE_ERR_SYNTAX)
        return status;
    return state_fail(
        STATE_ERR_ABORTED,
        "--compact would drop its comments, the first at line %zu; --force allows that",
        state_last_error()->line);
}

static bool is_same_file(const char *a, const char *b) {
    struct stat first, second;
    return !is_standard_stream(a) && stat(a, &first) == 0 && stat(b, &second) == 0 &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

/* The library would replace a read-only file, as that takes only the right to write its folder. */
outcome document_check_save(const document *doc, const char *file, const arguments *args) {
    if (is_store(file)) {
        state_store *s;
        const outcome result = store_open_existing(file, 0, &s);
        state_free(s);
        return result;
    }
    state_status status = STATE_OK;
    if (access(file, W_OK) != 0 && errno != ENOENT)
        status = cannot("edit");
    else if (given(args, OPTION_COMPACT) && given(args, OPTION_RELAXED) &&
             !given(args, OPTION_FORCE) && is_same_file(args->operands[0], file))
        status = refuse_comments(doc, args);
    return status == STATE_OK ? DONE : report(file);
}

/* What others have committed since the document was read from that very store is not undone. */
static outcome save_to_store(const document *doc, state_value root, const char *name,
                             const arguments *args) {
    const state_update_options options = {.label = args->command,
                                          .version = doc->version,
                                          .check_version = strcmp(args->operands[0], name) == 0 ||
                                                           is_same_file(args->operands[0], name)};
    state_store *s;
    outcome result = store_open_existing(name, 0, &s);
    if (result == DONE)
        result = store_commit(s, name, replace_root, &root, options);
    state_free(s);
    return result;
}

outcome document_save(const document *doc, state_value root, const char *file,
                      const arguments *args) {
    if (is_store(file))
        return save_to_store(doc, root, file, args);
    unsigned flags = layout_of(args);
    if (!given(args, OPTION_COMPACT) && !is_store(args->operands[0]))
        flags = state_json_layout(doc->text, doc->length) |
                (is_same_file(args->operands[0], file) ? STATE_JSON_KEEP_TEXT : 0U);
    if (given(args, OPTION_OVERWRITE))
        flags |= STATE_JSON_OVERWRITE;

    struct stat old;
    bool cuts_links = !given(args, OPTION_OVERWRITE) && stat(file, &old) == 0 && old.st_nlink > 1;
    if (state_print_file(root, file, flags) != STATE_OK)
        return report_file(file, state_last_error());
    if (cuts_links)
        complain("%s: warning: its other hard links still have the old text; --overwrite keeps "
                 "them together",
                 file);
    return DONE;
}

void document_free(document *doc) {
    free(doc->text);
    state_release(doc->root);
    if (doc->lock)
        fclose(doc->lock);
    *doc = (document){0};
}
