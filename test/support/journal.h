/* A record of the callbacks that ran, as words with a space between them. */
#ifndef SUPPORT_JOURNAL_H
#define SUPPORT_JOURNAL_H

#include "support/support.h"

void note(const char *format, ...) STATE_PRINTF(1, 2);

/* Notes "NAME=VALUE". Values are spelled as for json(), and the missing one as "?". */
void note_value(const char *name, state_value v);

/* Compares what was noted since the last time. */
#define assert_notes(expected) check_notes(expected, __FILE__, __LINE__)
void check_notes(const char *expected, const char *file, int line);

/* A listener. Notes "+PATH=AFTER", "PATH=BEFORE>AFTER" or "-PATH=BEFORE", after its ctx if any. */
void note_change(const state_change *change, void *ctx);

/* An error hook that notes "!MESSAGE", and a clean-up that notes its ctx. */
void note_error(const state_error *error, state_subscription *sub, void *ctx);
void note_text(void *ctx);

/* An effect that notes the value at the path which is its ctx. */
state_status note_read(state_reader *r, void *ctx);

/* A listener that adds one to the size_t which is its ctx. */
void count_change(const state_change *change, void *ctx);

/* Shorthands that must succeed. */
void set_int(state_store *s, const char *path, int64_t i);
void set_json(state_store *s, const char *path, const char *text);
state_subscription *watch(state_store *s, const char *pattern);
state_subscription *watch_using(state_store *s, const char *pattern, state_watch_options options);

/* Runs `fn` on a thread with a stack of 256 KiB. */
void run_on_small_stack(void *(*fn)(void *ctx), void *ctx);

#endif
