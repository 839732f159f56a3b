#include "etcd/lease.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

uint64_t lease_number(const etcd_id *id) {
    return strtoull(id->text + LOG_ID_LENGTH / 2, NULL, 16) >> 1 | 1;
}

/* With its usual settings, etcd grants no less than two seconds. */
unsigned lease_seconds(const gateway *g) {
    return MAX((g->settings->timeout_ms - 1) / 1000 + 1, 2);
}

/* `seconds` is left out of the request if it is 0. */
static state_status lease_call(gateway *g, const char *method, uint64_t lease, unsigned seconds,
                               call_effort effort, gateway_reply *reply) {
    char request[64];
    if (seconds != 0)
        snprintf(request, sizeof request, "{\"ID\":\"%" PRIu64 "\",\"TTL\":%u}", lease, seconds);
    else
        snprintf(request, sizeof request, "{\"ID\":\"%" PRIu64 "\"}", lease);
    return gateway_call(g, method, span_of(request), effort, reply);
}

state_status lease_grant(gateway *g, uint64_t lease) {
    gateway_reply reply;
    const state_status status =
        lease_call(g, "lease/grant", lease, lease_seconds(g), CALL_NEEDED, &reply);
    state_release(reply.body);
    const bool exists = reply.refusal == CODE_FAILED_PRECONDITION;
    return exists ? STATE_OK : status;
}

state_status lease_renew(gateway *g, uint64_t lease) {
    gateway_reply reply;
    TRY(lease_call(g, "lease/keepalive", lease, 0, CALL_NEEDED, &reply));
    uint64_t seconds = 0;
    const bool alive = gateway_number(state_field(reply.body, "TTL"), &seconds) && seconds > 0;
    state_release(reply.body);
    return alive ? STATE_OK : FAIL(STATE_ERR_NOT_FOUND, "the lease has run out");
}

void lease_revoke(gateway *g, uint64_t lease) {
    saved_error error;
    error_save(&error);
    gateway_reply reply;
    if (lease_call(g, "lease/revoke", lease, 0, CALL_TIDYING, &reply) != STATE_OK)
        (void)error_restore(&error);
    state_release(reply.body);
}
