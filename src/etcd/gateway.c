#include "etcd/gateway.h"

#include "base/error.h"

#include <state/json.h>

#include <stdio.h>

enum {
    FIRST_SILENCE_MS = 1000, /* about the time that etcd takes to notice a dead leader */
    FIRST_PAUSE_MS = 10,
    LONGEST_PAUSE_MS = 250,
    MAX_TOKEN_LENGTH = 8192,
    REASON_SIZE = 200
};

/* What came of one attempt. All but the first leave the reason as the last error. */
typedef enum {
    ATTEMPT_ANSWERED,
    ATTEMPT_REFUSED,  /* no member would answer otherwise */
    ATTEMPT_LOG_IN,   /* the token has lapsed */
    ATTEMPT_FAILED,   /* another member may do better, or this one later */
    ATTEMPT_SILENT,   /* the same, or perhaps it needs more time */
    ATTEMPT_HOPELESS, /* another member may do better, but this one will not */
} attempt_result;

state_status gateway_open(gateway *g, gateway_settings *settings) {
    g->settings = settings;
    return http_open(&g->http, &settings->tls);
}

static void forget_token(gateway *g) {
    state_free_text(g->token);
    g->token = NULL;
    g->logged_in = false;
}

void gateway_close(gateway *g) {
    http_close(&g->http);
    forget_token(g);
}

static bool read_unsigned(span digits, uint64_t limit, uint64_t *out) {
    *out = 0;
    for (size_t i = 0; i < digits.length; i++) {
        const unsigned digit = (unsigned)digits.bytes[i] - '0';
        if (digit > 9 || *out > (limit - digit) / 10)
            return false;
        *out = *out * 10 + digit;
    }
    return digits.length > 0;
}

bool read_decimal(span digits, uint64_t *out) {
    return read_unsigned(digits, INT64_MAX, out);
}

bool gateway_number(state_value spelling, uint64_t *out) {
    *out = 0;
    if (state_type_of(spelling) != STATE_TYPE_STRING)
        return state_type_of(spelling) == STATE_TYPE_MISSING;
    return read_unsigned((span){state_as_string(spelling), state_length(spelling)}, UINT64_MAX,
                         out);
}

state_status gateway_post(const gateway *g, http_client *h, const char *method, span request) {
    const etcd_address *address = &g->settings->address;
    const span endpoint = address->endpoints[g->member];
    char url[MAX_HOST_LENGTH + 64];
    snprintf(url, sizeof url, "http%s://%.*s/v3/%s", address->tls ? "s" : "", (int)endpoint.length,
             endpoint.bytes, method);
    return http_post(h, url, g->token, request);
}

/* One attempt */

static attempt_result attempt_ends(attempt_result result, const char *reason) {
    (void)FAIL(STATE_ERR_IO, "%s", reason);
    return result;
}

/* `*harmless` is set where etcd is known to have dropped the request, or to be done with it. */
static attempt_result judge_error(const gateway *g, grpc_code code, const char *message,
                                  bool *harmless) {
    *harmless = true;
    if (code == CODE_UNAUTHENTICATED || strstr(message, "revision of auth store is old") != NULL ||
        strstr(message, "user name is empty") != NULL)
        return g->settings->user != NULL
                   ? attempt_ends(ATTEMPT_LOG_IN, message)
                   : attempt_ends(ATTEMPT_REFUSED, "etcd asks for a user and a password");
    if (strcmp(message, "etcdserver: no leader") == 0 ||
        strcmp(message, "etcdserver: too many requests") == 0)
        return attempt_ends(ATTEMPT_FAILED, message);

    switch (code) {
    case CODE_CANCELED:
    case CODE_UNKNOWN:
    case CODE_DEADLINE_EXCEEDED:
    case CODE_INTERNAL:
    case CODE_UNAVAILABLE:
        *harmless = false;
        return attempt_ends(ATTEMPT_FAILED, message);
    default:
        return attempt_ends(ATTEMPT_REFUSED, message);
    }
}

/* The reply is not quoted, since whatever sent it may be echoing the password or the token. */
static attempt_result judge_stranger(const http_client *h) {
    const long status = http_status(h);
    if (status == 400 && strstr(buffer_span(&h->received).bytes, "CommonName") != NULL)
        return attempt_ends(ATTEMPT_HOPELESS, "with passwords on, etcd's gateway refuses a client "
                                              "certificate that has a common name");
    (void)FAIL(STATE_ERR_IO, "the reply (HTTP %ld) is malformed, or not from etcd", status);
    const bool from_a_balancer = status >= 502 && status <= 504;
    return from_a_balancer ? ATTEMPT_FAILED : ATTEMPT_HOPELESS;
}

/* A streaming method wraps its answer in "result", and its error in "error". */
static attempt_result judge_body(gateway *g, state_value body, gateway_reply *reply,
                                 bool *harmless) {
    const state_value result = state_field(body, "result"), error = state_field(body, "error");
    const state_value answer = state_type_of(result) == STATE_TYPE_OBJECT ? result : body;
    const state_value failure = state_type_of(error) == STATE_TYPE_OBJECT ? error : body;

    const char *message = state_as_string(state_field(failure, "message"));
    const int64_t code = MAX(state_as_int(state_field(failure, "code")),
                             state_as_int(state_field(failure, "grpc_code")));
    if (message != NULL && code > CODE_NONE && code <= CODE_UNAUTHENTICATED) {
        const attempt_result judged = judge_error(g, (grpc_code)code, message, harmless);
        reply->refusal = judged == ATTEMPT_REFUSED ? (grpc_code)code : CODE_NONE;
        return judged;
    }

    uint64_t cluster = 0;
    if (http_status(&g->http) != 200 ||
        !gateway_number(state_field(state_field(answer, "header"), "cluster_id"), &cluster) ||
        cluster == 0)
        return judge_stranger(&g->http);
    uint64_t known = 0;
    if (!atomic_compare_exchange_strong(&g->settings->cluster, &known, cluster) && known != cluster)
        return attempt_ends(ATTEMPT_HOPELESS,
                            "it is in another cluster than the one first reached");
    *harmless = true;
    return state_freeze(answer, &reply->body) == STATE_OK ? ATTEMPT_ANSWERED : ATTEMPT_REFUSED;
}

static attempt_result judge_reply(gateway *g, gateway_reply *reply, bool *harmless) {
    const span text = buffer_span(&g->http.received);
    state_value body;
    const state_status status = state_parse(text.bytes, text.length, 0, &body);
    if (status != STATE_OK)
        return status == STATE_ERR_NOMEM ? ATTEMPT_REFUSED : judge_stranger(&g->http);
    const attempt_result result = judge_body(g, body, reply, harmless);
    state_release(body);
    return result;
}

static attempt_result attempt_request(gateway *g, const char *method, span request,
                                      http_patience patience, gateway_reply *reply) {
    if (gateway_post(g, &g->http, method, request) != STATE_OK)
        return ATTEMPT_REFUSED;
    const http_event event = http_wait(&g->http, patience);
    http_abandon(&g->http);

    bool harmless = !http_was_sent(&g->http);
    const attempt_result result = event == HTTP_COMPLETE ? judge_reply(g, reply, &harmless)
                                  : event == HTTP_SILENT ? ATTEMPT_SILENT
                                  : event == HTTP_BROKEN ? ATTEMPT_FAILED
                                  : event == HTTP_UNFIT  ? ATTEMPT_HOPELESS
                                                         : ATTEMPT_REFUSED;
    reply->in_doubt |= !harmless || g->http.repeated;
    return result;
}

/* Passwords */

/* It goes into a header line, which it must not be able to end. */
static bool is_token(state_value token) {
    const char *text = state_as_string(token);
    const size_t length = state_length(token);
    for (size_t i = 0; text != NULL && i < length; i++)
        if (text[i] <= ' ' || text[i] > '~')
            return false;
    return text != NULL && length > 0 && length <= MAX_TOKEN_LENGTH;
}

static attempt_result attempt_login(gateway *g, http_patience patience) {
    char *request = NULL;
    if (state_print(STATE_OBJECT({"name", state_string(g->settings->user)},
                                 {"password", state_string(g->settings->password)}),
                    0, &request, NULL) != STATE_OK)
        return ATTEMPT_REFUSED;
    gateway_reply reply = {0};
    attempt_result result =
        attempt_request(g, "auth/authenticate", span_of(request), patience, &reply);
    state_free_text(request);

    const state_value token = state_field(reply.body, "token");
    if (reply.refusal == CODE_FAILED_PRECONDITION) /* passwords are not switched on, as yet */
        result = ATTEMPT_ANSWERED;
    else if (result == ATTEMPT_ANSWERED && !is_token(token))
        result = judge_stranger(&g->http);
    else if (result == ATTEMPT_ANSWERED && (g->token = text_copy(state_as_string(token))) == NULL)
        result = ATTEMPT_REFUSED;
    state_release(reply.body);
    g->logged_in = result == ATTEMPT_ANSWERED;
    return result;
}

/* A lapsed token is renewed at once. If a new one is refused too, the member is to blame. */
static attempt_result attempt_member(gateway *g, const char *method, span request,
                                     http_patience patience, gateway_reply *reply) {
    for (;;) {
        const bool logs_in = g->settings->user != NULL && !g->logged_in;
        attempt_result result = logs_in ? attempt_login(g, patience) : ATTEMPT_ANSWERED;
        if (result == ATTEMPT_ANSWERED)
            result = attempt_request(g, method, request, patience, reply);
        if (result != ATTEMPT_LOG_IN)
            return result;
        forget_token(g);
        if (logs_in)
            return ATTEMPT_FAILED;
    }
}

/* Going round the members */

/* Why each member failed last, for the message. */
typedef struct {
    char reasons[MAX_ENDPOINTS][REASON_SIZE];
    size_t hopeless_in_a_row;
} failure_notes;

static state_status report_failures(const gateway *g, const failure_notes *notes) {
    const etcd_address *address = &g->settings->address;
    char text[MESSAGE_SIZE] = "";
    size_t length = 0;
    for (size_t i = 0; i < address->endpoint_count && length < sizeof text; i++)
        if (notes->reasons[i][0] != '\0')
            length += (size_t)snprintf(text + length, sizeof text - length, "%s%.*s: %s",
                                       length > 0 ? "; " : "", (int)address->endpoints[i].length,
                                       address->endpoints[i].bytes, notes->reasons[i]);
    if (notes->hopeless_in_a_row == address->endpoint_count)
        return FAIL(STATE_ERR_IO, "%s", text);
    return FAIL(STATE_ERR_IO, "etcd did not answer within %u ms (%s)", g->settings->timeout_ms,
                text);
}

/*
 * The first attempt is given up soon, so that a frozen member costs little. Each silence earns the
 * next attempt more time, so that a cluster that is merely slow gets to answer.
 */
state_status gateway_call(gateway *g, const char *method, span request, call_effort effort,
                          gateway_reply *out) {
    *out = (gateway_reply){0};
    if (effort == CALL_TIDYING && g->unreachable)
        return FAIL(STATE_ERR_IO, "etcd is out of reach");

    const size_t members = g->settings->address.endpoint_count;
    const int64_t timeout = g->settings->timeout_ms;
    http_patience patience = {.deadline = moment_now() + timeout,
                              .silence_ms = MIN(timeout / 4 + 1, FIRST_SILENCE_MS)};
    int64_t pause = FIRST_PAUSE_MS;
    failure_notes notes = {0};
    for (size_t attempts = 1;; attempts++) {
        const attempt_result result = attempt_member(g, method, request, patience, out);
        g->unreachable = result != ATTEMPT_ANSWERED && result != ATTEMPT_REFUSED;
        if (!g->unreachable)
            return result == ATTEMPT_ANSWERED ? STATE_OK : state_last_error()->status;

        /* An attempt that the deadline cut short says less than the one before it. */
        if (notes.reasons[g->member][0] == '\0' || moment_now() < patience.deadline)
            snprintf(notes.reasons[g->member], REASON_SIZE, "%s", state_last_error()->message);
        notes.hopeless_in_a_row = result == ATTEMPT_HOPELESS ? notes.hopeless_in_a_row + 1 : 0;
        g->member = (g->member + 1) % members;
        if (result == ATTEMPT_SILENT)
            patience.silence_ms *= 2;
        if (notes.hopeless_in_a_row == members || effort == CALL_TIDYING ||
            atomic_load(&g->hurrying))
            break;
        if (attempts % members == 0) {
            http_sleep(&g->http, MIN(pause, patience.deadline - moment_now()));
            pause = MIN(pause * 2, LONGEST_PAUSE_MS);
        }
        if (moment_now() >= patience.deadline)
            break;
    }
    /* A member sits on a token that is newer than its own log, as after a restore. */
    forget_token(g);
    return report_failures(g, &notes);
}
