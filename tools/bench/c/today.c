/* What the driver of today's library offers: the cells of the first release, and one more. */
#include "libstate.h"
#include "readers.h"

static _Thread_local state_value latest;
static _Thread_local uint64_t latest_version;

static uint32_t refresh_loop(void) {
    uint32_t found = 0;
    for (int i = 0; i < READS_A_LOOP; i++) {
        state_refresh(store, &latest, &latest_version);
        found += is_present(latest);
    }
    return found;
}

static void release_latest(void) {
    state_release(latest);
    latest = state_missing();
}

static void run_fresh_renew(void) {
    open_document();
    measure_readers(&(reading){.loop = refresh_loop, .leave = release_latest});
}

static const workload new_workloads[] = {{"fresh:renew", run_fresh_renew}, {NULL, NULL}};
const workload *const workloads[] = {RELEASE_WORKLOADS, new_workloads, NULL};
