/*
 * A trial is one run of the library beside a model: its random choices, its memory and its verdict.
 * The choices come from a seed or from a fuzzer's bytes, so that both drive the same code.
 */
#ifndef MODEL_TRIAL_H
#define MODEL_TRIAL_H

#include "base/compiler.h"

#include <state/state.h>

/* The choices come from `bytes` while they last, and then from `seed`. */
void trial_begin(uint64_t seed, const uint8_t *bytes, size_t size);
void trial_end(void);

/*
 * Calls `fn` in `count` trials, with the seeds from $STATE_TEST_SEED or else 0. For a longer
 * search, $STATE_TEST_ROUNDS multiplies the count.
 */
void trial_each_seed(size_t count, void (*fn)(const void *ctx), const void *ctx);

/* A number below `bound`, which is not 0. */
size_t roll(size_t bound);
bool one_in(size_t n);
bool trial_has_bytes(void);

#define ANY_OF(array) ((array)[roll(COUNT_OF(array))])

/* Between these the choices use up no bytes, so a short input can ask for a large value. */
void bulk_begin(void);
void bulk_end(void);

/* Zeroed memory that lasts until scratch_reset(), or until the trial ends. */
typedef enum { SCRATCH, LASTING } lifetime;
void *take(lifetime life, size_t size);
void scratch_reset(void);

/* Formats into scratch memory. */
const char *text_of(const char *format, ...) STATE_PRINTF(1, 2);

/* Prints a line if $STATE_TEST_TRACE is set. */
bool tracing(void);
void trace_line(const char *format, ...) STATE_PRINTF(1, 2);
#define TRACE(...) (tracing() ? trace_line(__VA_ARGS__) : (void)0)

/* A mismatch aborts, since it is often found in a callback, which must not be jumped out of. */
_Noreturn void mismatch(const char *file, int line, const char *format, ...) STATE_PRINTF(3, 4);
#define EXPECT(condition, ...) ((condition) ? (void)0 : mismatch(__FILE__, __LINE__, __VA_ARGS__))
#define EXPECT_STATUS(expected, call) expect_status(expected, call, __FILE__, __LINE__)
#define EXPECT_OK(call) EXPECT_STATUS(STATE_OK, call)
void expect_status(state_status expected, state_status got, const char *file, int line);

#endif
