/*
 * Calls to etcd's JSON gateway, which outlast the failure of a member.
 *
 * A call goes to the member that answered last. If that one fails or falls silent, the same request
 * goes to the next, and round again until the time-out. A request that got no answer may still take
 * effect, at any later time. So every request must be safe to repeat, and a reply says whether such
 * a copy may be about.
 */
#ifndef ETCD_GATEWAY_H
#define ETCD_GATEWAY_H

#include "etcd/address.h"
#include "etcd/http.h"

#include <state/value.h>

/* Shared by the gateways of one store. */
typedef struct {
    etcd_address address;
    tls_files tls;
    const char *user, *password; /* or NULL */
    unsigned timeout_ms;
    _Atomic uint64_t cluster; /* the id in the first reply, which every later one must bear */
} gateway_settings;

/* One thread uses it at a time. */
typedef struct {
    gateway_settings *settings;
    http_client http;
    size_t member;  /* the endpoint to try first */
    bool logged_in; /* a cluster without passwords leaves `token` NULL */
    char *token;
    bool unreachable;     /* the last call ran out of time */
    atomic_bool hurrying; /* may be set from any thread: a call makes no second attempt */
} gateway;

/* The gateway starts as all zero, and is closed even if opening fails. `settings` must last. */
state_status gateway_open(gateway *g, gateway_settings *settings);
void gateway_close(gateway *g);

typedef enum {
    CALL_NEEDED,  /* tried until the time-out */
    CALL_TIDYING, /* tried once, and not at all while etcd is out of reach */
} call_effort;

/* The gRPC status codes that are told apart. */
typedef enum {
    CODE_NONE = 0,
    CODE_CANCELED = 1,
    CODE_UNKNOWN = 2,
    CODE_DEADLINE_EXCEEDED = 4,
    CODE_EXHAUSTED = 8,
    CODE_FAILED_PRECONDITION = 9,
    CODE_INTERNAL = 13,
    CODE_UNAVAILABLE = 14,
    CODE_UNAUTHENTICATED = 16
} grpc_code;

typedef struct {
    state_value body;  /* to be released; missing after a failure */
    grpc_code refusal; /* if the failure is etcd's own answer */
    bool in_doubt;     /* a copy of the request went unanswered */
} gateway_reply;

/* Posts JSON to a method such as "kv/txn". STATE_ERR_IO or STATE_ERR_NOMEM; `out` is always set. */
state_status gateway_call(gateway *g, const char *method, span request, call_effort effort,
                          gateway_reply *out);

/* Starts a request on another client, to the present member and with the present token. */
state_status gateway_post(const gateway *g, http_client *h, const char *method, span request);

/* Reads a 64-bit number as the gateway spells it: as a string, and not at all if it is 0. */
bool gateway_number(state_value spelling, uint64_t *out);

/* Reads decimal digits that fit in 63 bits, as all of etcd's revisions and our versions do. */
bool read_decimal(span digits, uint64_t *out);

#endif
