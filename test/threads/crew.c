#include "threads/crew.h"

#include <pthread.h>
#include <sched.h>
#include <unistd.h>

enum { CREW_MAX = 8, DEADLOCK_SECONDS = 120 };

typedef struct {
    pthread_t thread;
    job job;
    void *ctx;
    size_t place;
} worker;

static atomic_size_t unfinished, failures;

void check(bool holds, const char *text, const char *file, int line) {
    if (!holds && atomic_fetch_add(&failures, 1) == 0)
        print_error("%s:%d: %s; the last error is: %s\n", file, line, text,
                    state_last_error()->message);
}

void await(const atomic_bool *flag) {
    while (!atomic_load(flag))
        sched_yield();
}

/* The count is relaxed, so that it does not order what the library fails to order. */
static void *work(void *ctx) {
    const worker *w = ctx;
    do
        w->job.fn(w->ctx, w->place);
    while (w->job.repeats && atomic_load_explicit(&unfinished, memory_order_relaxed) > 0);
    if (!w->job.repeats)
        atomic_fetch_sub_explicit(&unfinished, 1, memory_order_relaxed);
    return NULL;
}

void run_crew(void *ctx, const job *jobs, size_t count) {
    worker workers[CREW_MAX];
    assert_true(count <= CREW_MAX);
    for (size_t i = 0; i < count; i++)
        unfinished += !jobs[i].repeats;
    alarm(DEADLOCK_SECONDS);
    for (size_t i = 0; i < count; i++) {
        workers[i] = (worker){.job = jobs[i], .ctx = ctx, .place = i};
        assert_int_equal(pthread_create(&workers[i].thread, NULL, work, &workers[i]), 0);
    }
    for (size_t i = 0; i < count; i++)
        assert_int_equal(pthread_join(workers[i].thread, NULL), 0);
    alarm(0);
    assert_int_equal(atomic_exchange(&failures, 0), 0);
}
