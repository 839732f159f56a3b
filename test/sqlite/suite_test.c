/* The tests that every engine must pass. */
#include "durable/suite.h"

#include <state/sqlite.h>

int main(void) {
    static const tested_engine sqlite = {
        .open = state_open, .never_loses_races = true, .writes_behind = true, .effort = 100};
    return run_log_suite(&sqlite) + run_store_suite(&sqlite) + run_model_suite(&sqlite);
}
