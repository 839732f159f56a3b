#include "support/journal.h"

#include <pthread.h>
#include <stdio.h>
#include <string.h>

enum { SPELLING_SIZE = 256 };

static char notes[4096];

void note(const char *format, ...) {
    size_t length = strlen(notes);
    if (length > 0 && length + 1 < sizeof notes)
        notes[length++] = ' ';
    va_list args;
    va_start(args, format);
    vsnprintf(notes + length, sizeof notes - length, format, args);
    va_end(args);
}

void check_notes(const char *expected, const char *file, int line) {
    char got[sizeof notes];
    memcpy(got, notes, sizeof got);
    notes[0] = '\0';
    _assert_string_equal(got, expected, file, line);
}

typedef struct {
    char text[SPELLING_SIZE];
} spelling;

static spelling spell(state_value v) {
    spelling out = {"?"};
    char *text;
    if (state_type_of(v) == STATE_TYPE_LINK) {
        snprintf(out.text, sizeof out.text, "link(%s)", state_as_link(v));
    } else if (state_type_of(v) == STATE_TYPE_FUNCTION) {
        snprintf(out.text, sizeof out.text, "function");
    } else if (state_type_of(v) != STATE_TYPE_MISSING &&
               state_print(v, 0, &text, NULL) == STATE_OK) {
        snprintf(out.text, sizeof out.text, "%s", text);
        state_free_text(text);
    }
    for (char *quote = out.text; (quote = strchr(quote, '"')) != NULL;)
        *quote = '\'';
    return out;
}

void note_value(const char *name, state_value v) {
    note("%s=%s", name, spell(v).text);
}

void note_change(const state_change *change, void *ctx) {
    const char *name = ctx != NULL ? ctx : "";
    const spelling before = spell(change->before), after = spell(change->after);
    if (change->kind == STATE_ADDED)
        note("%s+%s=%s", name, change->path, after.text);
    else if (change->kind == STATE_REMOVED)
        note("%s-%s=%s", name, change->path, before.text);
    else
        note("%s%s=%s>%s", name, change->path, before.text, after.text);
}

void note_error(const state_error *error, state_subscription *sub, void *ctx) {
    (void)sub, (void)ctx;
    note("!%s", error->message);
}

void note_text(void *ctx) {
    note("%s", (const char *)ctx);
}

state_status note_read(state_reader *r, void *ctx) {
    note_value(ctx, state_read(r, ctx));
    return STATE_OK;
}

void count_change(const state_change *change, void *ctx) {
    (void)change;
    ++*(size_t *)ctx;
}

void set_int(state_store *s, const char *path, int64_t i) {
    assert_ok(state_set(s, path, state_int(i)));
}

void set_json(state_store *s, const char *path, const char *text) {
    assert_ok(state_set(s, path, json(text)));
}

state_subscription *watch_using(state_store *s, const char *pattern, state_watch_options options) {
    state_subscription *sub;
    assert_ok(state_watch_using(s, pattern, note_change, NULL, &options, &sub));
    return sub;
}

state_subscription *watch(state_store *s, const char *pattern) {
    return watch_using(s, pattern, (state_watch_options){0});
}

void run_on_small_stack(void *(*fn)(void *ctx), void *ctx) {
    pthread_attr_t attributes;
    pthread_t thread;
    assert_int_equal(pthread_attr_init(&attributes), 0);
    assert_int_equal(pthread_attr_setstacksize(&attributes, 256 * 1024), 0);
    assert_int_equal(pthread_create(&thread, &attributes, fn, ctx), 0);
    assert_int_equal(pthread_join(thread, NULL), 0);
    pthread_attr_destroy(&attributes);
}
