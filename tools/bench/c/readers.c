#include "readers.h"

#include <pthread.h>
#include <stdatomic.h>

static const reading *present;
static _Alignas(64) atomic_bool stop;

static void read_many(void) {
    if (present->loop() != READS_A_LOOP)
        die("a reader did not find the document");
}

static void *read_until_stopped(void *unused) {
    if (present->enter)
        present->enter();
    while (!atomic_load_explicit(&stop, memory_order_relaxed))
        read_many();
    if (present->leave)
        present->leave();
    return unused;
}

void measure_readers(const reading *how) {
    present = how;
    atomic_store(&stop, false);
    pthread_t other;
    if (pthread_create(&other, NULL, read_until_stopped, NULL) != 0)
        die("cannot start a thread");
    if (how->enter)
        how->enter();
    const double ns = median_time(read_many, NULL) / READS_A_LOOP;
    if (how->leave)
        how->leave();
    atomic_store(&stop, true);
    pthread_join(other, NULL);
    report("\"ns\":%.3f", ns);
}
