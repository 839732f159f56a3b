/* The tests that every engine must pass. */
#include "durable/suite.h"
#include "sqlite/disk.h"

#include <state/sqlite.h>

int main(void) {
    static const tested_engine sqlite = {
        .open = state_open, .never_loses_races = true, .writes_behind = true, .effort = 100};
    const int failed = run_log_suite(&sqlite) + run_store_suite(&sqlite);
    disk_reset(); /* the model need not wait for syncs */
    return failed + run_model_suite(&sqlite);
}
