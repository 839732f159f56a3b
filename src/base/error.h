/* This thread's last error. */
#ifndef BASE_ERROR_H
#define BASE_ERROR_H

#include "base/compiler.h"
#include "base/span.h"

#include <state/base.h>

enum { MESSAGE_SIZE = 512, QUOTE_SIZE = 200 };

/* state_fail(), in a form whose result the compiler can see. */
#define FAIL(status, ...) ((void)state_fail(status, __VA_ARGS__), (state_status)(status))

/* Returns from the calling function unless `call` gives STATE_OK. */
#define TRY(call)                           \
    do {                                    \
        const state_status tried_ = (call); \
        if (UNLIKELY(tried_ != STATE_OK))   \
            return tried_;                  \
    } while (0)

/* Refuses a NULL. */
#define REQUIRE(argument)                                                           \
    do {                                                                            \
        if (UNLIKELY((argument) == NULL))                                           \
            return FAIL(STATE_ERR_ARGUMENT, "%s: %s is NULL", __func__, #argument); \
    } while (0)

/* Refuses options whose `reserved` words are in use: they are for a newer library. */
state_status require_zero(const uint64_t *reserved, size_t count) FOR_PARTS(require_zero);

/* STATE_ERR_IO, with "cannot ACTION" and the system's reason for the errno `error`. */
state_status fail_system(const char *action, int error) FOR_PARTS(fail_system);

/* Adds a place in JSON text to the last error. */
void error_set_position(size_t line, size_t column);

/* Puts "CONTEXT: " before the last error's message, and returns its status. */
state_status error_prefix(const char *format, ...) FOR_PARTS(error_prefix) STATE_PRINTF(1, 2);

/*
 * A user's text in double quotes, fit for a message: escaped, and cut in the middle if it is long.
 * Pass `quote(text).bytes` straight to a call, and not from a recursive function's own frame.
 */
typedef struct {
    char bytes[QUOTE_SIZE];
} quoted;

quoted quote(span text) FOR_PARTS(quote);

/* Counts this thread's failures. Read it before a callback, for callback_failed(). */
unsigned error_count_called(void) FOR_PARTS(error_count);

#ifdef BUILDING_PART
#define error_count error_count_called
#else
extern FAST_THREAD_LOCAL unsigned failures_of_thread;

static inline unsigned error_count(void) {
    return failures_of_thread;
}
#endif

/*
 * Makes `status`, which a user's callback returned, the last error. The message stays if the
 * callback raised that status itself since `count`; otherwise it says that `who` returned it.
 */
state_status callback_failed(state_status status, unsigned count, const char *who)
    FOR_PARTS(callback_failed);

/* A copy of the last error, to put back after other calls have failed. */
typedef struct {
    state_status status;
    size_t line, column;
    int system_error;
    char message[MESSAGE_SIZE];
} saved_error;

void error_save(saved_error *out) FOR_PARTS(error_save);
state_status error_restore(const saved_error *saved) FOR_PARTS(error_restore);

#endif
