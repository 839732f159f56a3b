/*
 * liburcu as a fresh reader, in its default flavour and with its read side inlined. A read enters a
 * critical section, fetches the pointer to the document and leaves.
 */
#define _LGPL_SOURCE /* NOLINT: the name is liburcu's */

#include "readers.h"

#include <urcu/urcu-memb.h>

static const char *document = "{}";

static uint32_t read_loop(void) {
    uint32_t found = 0;
    for (int i = 0; i < READS_A_LOOP; i++) {
        urcu_memb_read_lock();
        found += rcu_dereference(document) != NULL;
        urcu_memb_read_unlock();
    }
    return found;
}

static void run_fresh(void) {
    measure_readers(&(reading){read_loop, urcu_memb_register_thread, urcu_memb_unregister_thread});
}

static const workload reader_workloads[] = {{"fresh:renew", run_fresh}, {NULL, NULL}};
const workload *const workloads[] = {reader_workloads, NULL};
