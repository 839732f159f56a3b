/* The tests that every engine must pass. */
#include "durable/suite.h"
#include "etcd/harness.h"

static state_status open_on_etcd(const char *name, state_value initial,
                                 const state_open_options *given, state_store **out) {
    const state_open_options o = given != NULL ? *given : (state_open_options){0};
    const state_connect_options options = {.flags = o.flags,
                                           .write_behind_ms = o.write_behind_ms,
                                           .keep_versions = o.keep_versions,
                                           .checkpoint_bytes = o.checkpoint_bytes,
                                           .timeout_ms = o.timeout_ms ? o.timeout_ms : AMPLE_MS,
                                           .copy_of = o.copy_of,
                                           .progress = o.progress,
                                           .progress_ctx = o.progress_ctx,
                                           .reserved = {o.reserved[0]}};
    return state_connect(cluster_url(&etcd, 0, name).text, initial, &options, out);
}

int main(void) {
    static const tested_engine on_etcd = {
        .open = open_on_etcd, .writes_behind = true, .effort = 10};
    start_etcd(NULL);
    return run_log_suite(&on_etcd) + run_store_suite(&on_etcd) + run_model_suite(&on_etcd);
}
