/* Threads for a test. cmocka cannot fail on them, so they note what went wrong for the main one. */
#ifndef THREADS_CREW_H
#define THREADS_CREW_H

#include "support/support.h"

#include <stdatomic.h>

/* Gets the test's context and its own place in the crew. */
typedef void (*job_fn)(void *ctx, size_t place);

typedef struct {
    job_fn fn;
    bool repeats; /* it is called again and again until the jobs that do not repeat are done */
} job;

/* Runs each job on a thread of its own, and then fails the test if a CHECK did not hold. */
#define RUN_CREW(ctx, ...) \
    run_crew(ctx, (const job[]){__VA_ARGS__}, sizeof((const job[]){__VA_ARGS__}) / sizeof(job))
void run_crew(void *ctx, const job *jobs, size_t count);

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
#define CHECK_OK(call) CHECK((call) == STATE_OK)
void check(bool holds, const char *text, const char *file, int line);

/* Waits until another thread has set the flag. */
void await(const atomic_bool *flag);

#endif
