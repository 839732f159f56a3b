#include "model/trial.h"

#include "model/word.h"
#include "support/support.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BLOCK_SIZE = 1 << 16 };

typedef struct block {
    struct block *next;
    size_t used, size;
    uint64_t words[];
} block;

static struct {
    uint64_t first_seed, seed;
    const uint8_t *bytes;
    size_t size;
    unsigned bulk;
    bool tracing;
    block *blocks[LASTING + 1];
} trial;

void *take(lifetime life, size_t size) {
    const size_t words = (size + sizeof(uint64_t) - 1) / sizeof(uint64_t);
    block *b = trial.blocks[life];
    if (b == NULL || b->size - b->used < words) {
        const size_t room = words + BLOCK_SIZE / sizeof(uint64_t);
        b = malloc(sizeof *b + room * sizeof(uint64_t));
        EXPECT(b != NULL, "the model has no memory");
        *b = (block){trial.blocks[life], 0, room};
        trial.blocks[life] = b;
    }
    b->used += words;
    return memset(b->words + b->used - words, 0, size);
}

static void free_blocks(lifetime life) {
    while (trial.blocks[life] != NULL) {
        block *b = trial.blocks[life];
        trial.blocks[life] = b->next;
        free(b);
    }
}

void scratch_reset(void) {
    free_blocks(SCRATCH);
}

void trial_begin(uint64_t seed, const uint8_t *bytes, size_t size) {
    trial.first_seed = trial.seed = seed;
    trial.bytes = bytes;
    trial.size = size;
    trial.tracing = getenv("STATE_TEST_TRACE") != NULL;
}

void trial_end(void) {
    forget_words();
    free_blocks(SCRATCH);
    free_blocks(LASTING);
}

static uint64_t setting(const char *name, uint64_t otherwise) {
    const char *text = getenv(name);
    return text != NULL ? strtoull(text, NULL, 10) : otherwise;
}

void trial_each_seed(size_t count, void (*fn)(const void *ctx), const void *ctx) {
    const uint64_t first = setting("STATE_TEST_SEED", 0);
    const uint64_t end = first + count * setting("STATE_TEST_ROUNDS", 1);
    for (uint64_t seed = first; seed < end; seed++) {
        trial_begin(seed, NULL, 0);
        TRACE("seed %" PRIu64, seed);
        fn(ctx);
        trial_end();
    }
}

bool trial_has_bytes(void) {
    return trial.size > 0;
}

size_t roll(size_t bound) {
    if (trial.size == 0 || trial.bulk > 0)
        return random_below(&trial.seed, bound);
    size_t number = 0;
    for (size_t rest = bound - 1; rest > 0 && trial.size > 0; rest >>= 8, trial.size--)
        number = number << 8 | *trial.bytes++;
    return number % bound;
}

bool one_in(size_t n) {
    return roll(n) == n - 1;
}

void bulk_begin(void) {
    if (trial.size > 0 && trial.bulk == 0)
        trial.seed = roll(256);
    trial.bulk++;
}

void bulk_end(void) {
    trial.bulk--;
}

const char *text_of(const char *format, ...) {
    va_list args;
    va_start(args, format);
    const size_t size = (size_t)vsnprintf(NULL, 0, format, args) + 1;
    va_end(args);
    char *text = take(SCRATCH, size);
    va_start(args, format);
    (void)vsnprintf(text, size, format, args);
    va_end(args);
    return text;
}

bool tracing(void) {
    return trial.tracing;
}

void trace_line(const char *format, ...) {
    va_list args;
    va_start(args, format);
    (void)vfprintf(stderr, format, args);
    va_end(args);
    (void)fputc('\n', stderr);
}

void mismatch(const char *file, int line, const char *format, ...) {
    (void)fflush(stdout);
    (void)fprintf(stderr, "%s:%d: ", file, line);
    va_list args;
    va_start(args, format);
    (void)vfprintf(stderr, format, args);
    va_end(args);
    trace_line("\nSTATE_TEST_TRACE=1 STATE_TEST_SEED=%" PRIu64 " shows the steps that led here.",
               trial.first_seed);
    abort();
}

void expect_status(state_status expected, state_status got, const char *file, int line) {
    const state_error *error = state_last_error();
    if (got != expected)
        mismatch(file, line, "status %d instead of %d; the last error is: %s", got, expected,
                 error->message);
}
