/* The client against URLs, options and servers that are wrong. None of this needs etcd. */
#include "etcd/address.h"
#include "etcd/base64.h"
#include "etcd/connection.h"
#include "etcd/server.h"
#include "support/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define HEADER "\"header\":{\"cluster_id\":\"7\",\"revision\":\"5\"}"

/* A reply to a read of the log, given what the head's range has. */
#define READ_REPLY(range) \
    "{" HEADER ",\"succeeded\":true,\"responses\":[{\"response_range\":" range "},{}]}"
#define HEAD_IS(value)                                                                         \
    READ_REPLY("{\"kvs\":[{\"key\":\"aA==\",\"create_revision\":\"2\",\"mod_revision\":\"2\"," \
               "\"value\":" value "}]}")
#define VERSION_0 "\"eyJsYXlvdXQiOjEsInZlcnNpb24iOjB9\""
#define NO_STORE READ_REPLY("{}")

enum { LONG_MS = 60000, BRIEF_MS = 300 };

static void urls_are_taken_apart(void **state) {
    (void)state;
    etcd_address a;
    assert_ok(etcd_address_parse("etcds://a.example:2379,[::1]:1,127.0.0.1:65535/My_app-1.2", &a));
    assert_true(a.tls);
    assert_int_equal(3, a.endpoint_count);
    assert_true(span_equal(a.endpoints[0], span_of("a.example:2379")));
    assert_true(span_equal(a.endpoints[1], span_of("[::1]:1")));
    assert_true(span_equal(a.endpoints[2], span_of("127.0.0.1:65535")));
    assert_true(span_equal(a.name, span_of("My_app-1.2")));
    assert_ok(etcd_address_parse("etcd://a:1/b", &a));
    assert_false(a.tls);
}

static void bad_urls_are_explained(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"", "does not start with"},
        {"http://a:1/x", "does not start with"},
        {"etcd://", "endpoint 1 of the URL has no valid host"},
        {"etcd:///x", "no valid host"},
        {"etcd://:1/x", "no valid host"},
        {"etcd://a:1,/x", "endpoint 2 of the URL has no valid host"},
        {"etcd://a b:1/x", "no valid host"},
        {"etcd://a#b:1/x", "no valid host"},
        {"etcd://[::1:1/x", "no valid host"},
        {"etcd://a/x", "no port"},
        {"etcd://a:/x", "no port"},
        {"etcd://a:0/x", "no port"},
        {"etcd://a:65536/x", "no port"},
        {"etcd://a:100000/x", "no port"},
        {"etcd://a:1?/x", "no port"},
        {"etcd://a:1", "names no store"},
        {"etcd://a:1/", "names no store"},
        {"etcd://a:1/x/y", "letters, digits"},
        {"etcd://a:1/x?password=secret", "letters, digits"},
        {"etcd://me:secret@a:1/x", "do not go in the URL"},
        {"etcd://a:1,a:1,a:1,a:1,a:1,a:1,a:1,a:1,a:1,a:1,a:1,a:1,a:1,a:1,a:1,a:1,a:1/x",
         "more than 16"},
    };
    etcd_address a;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_status(STATE_ERR_ARGUMENT, etcd_address_parse(cases[i][0], &a));
        assert_message_has(cases[i][1]);
        assert_null(strstr(state_last_error()->message, "secret"));
    }
    char long_one[400];
    snprintf(long_one, sizeof long_one, "etcd://a:1/%0*d", MAX_STORE_NAME, 0);
    assert_ok(etcd_address_parse(long_one, &a));
    snprintf(long_one, sizeof long_one, "etcd://a:1/%0*d", MAX_STORE_NAME + 1, 0);
    assert_status(STATE_ERR_ARGUMENT, etcd_address_parse(long_one, &a));
    snprintf(long_one, sizeof long_one, "etcd://%0*d:1/x", MAX_HOST_LENGTH + 1, 0);
    assert_status(STATE_ERR_ARGUMENT, etcd_address_parse(long_one, &a));
}

static void base64_goes_both_ways(void **state) {
    (void)state;
    static const char *const pairs[][2] = {
        {"", ""},        {"f", "Zg=="},          {"fo", "Zm8="},
        {"foo", "Zm9v"}, {"foobar", "Zm9vYmFy"}, {"\xfb\xff\xbf", "+/+/"}};
    buffer b = {0};
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        assert_ok(base64_encode(&b, span_of(pairs[i][0])));
        assert_string_equal(pairs[i][1], b.items);
        VECTOR_FREE(&b);
        assert_ok(base64_decode(&b, span_of(pairs[i][1])));
        assert_string_equal(pairs[i][0], b.items);
        VECTOR_FREE(&b);
    }
    static const char *const bad[] = {
        "Z", "Zg", "Zg=", "Z===", "====", "Zg==Zg==", "Zm9\n", "Zm-_"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_status(STATE_ERR_SYNTAX, base64_decode(&b, span_of(bad[i])));
        assert_int_equal(0, b.count);
    }
    VECTOR_FREE(&b);
}

/* Servers */

typedef struct {
    int status; /* 0: the text is the whole reply, and the connection ends after it */
    const char *text;
} canned;

static bool answer_canned(exchange *x, void *ctx) {
    const canned *reply = ctx;
    return reply->status != 0 ? send_reply(x, reply->status, reply->text)
                              : send_text(x, reply->text) && false;
}

static state_status try_url(url u, state_connect_options options) {
    state_store *s;
    options.flags = STATE_OPEN_EXISTING;
    const state_status status = state_connect(u.text, state_null(), &options, &s);
    assert_null(s);
    return status;
}

static state_status try_server(request_handler handler, void *ctx, state_connect_options options) {
    server s;
    server_start(&s, handler, ctx);
    const state_status status = try_url(server_url(&s, 1, "x"), options);
    server_stop(&s);
    return status;
}

static state_status try_reply(canned reply, unsigned timeout_ms) {
    return try_server(answer_canned, &reply, (state_connect_options){.timeout_ms = timeout_ms});
}

static void bad_options_are_refused_before_any_request(void **state) {
    (void)state;
    server s;
    server_start(&s, answer_canned, &(canned){200, NO_STORE});
    const url plain = server_url(&s, 1, "x");
    const state_connect_options cases[] = {{.user = "me"},
                                           {.password = "secret"},
                                           {.user = "me", .password = "secret\xff"},
                                           {.ca_file = "ca.pem"},
                                           {.reserved = {1}}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_status(STATE_ERR_ARGUMENT, try_url(plain, cases[i]));
        assert_null(strstr(state_last_error()->message, "secret"));
    }
    url tls;
    snprintf(tls.text, sizeof tls.text, "etcds://127.0.0.1:%u/x", s.port.number);
    assert_status(STATE_ERR_ARGUMENT, try_url(tls, (state_connect_options){.key_file = "k.pem"}));
    assert_status(STATE_ERR_IO, try_url(tls, (state_connect_options){.ca_file = "no secret.pem"}));
    assert_message_has("certificate authority");
    assert_null(strstr(state_last_error()->message, "secret"));

    state_store *store;
    assert_status(STATE_ERR_ARGUMENT, state_connect(NULL, state_null(), NULL, &store));
    assert_status(STATE_ERR_ARGUMENT, state_connect(plain.text, state_null(), NULL, NULL));
    assert_int_equal(0, s.requests);
    assert_status(STATE_ERR_NOT_FOUND, try_url(plain, (state_connect_options){0}));
    server_stop(&s);
}

/* These need no second try. One would show, as the message would speak of the time-out. */
static void replies_that_are_not_etcds_are_a_clear_error(void **state) {
    (void)state;
    static const struct {
        canned reply;
        const char *message;
    } cases[] = {
        {{0, "SSH-2.0-OpenSSH_9.2\r\n"}, "not HTTP"},
        {{200, "<html>It works!</html>"}, "(HTTP 200) is malformed, or not from etcd"},
        {{404, "Not Found"}, "(HTTP 404) is malformed, or not from etcd"},
        {{200, ""}, "not from etcd"},
        {{200, "{}"}, "not from etcd"},
        {{200, "[1]"}, "not from etcd"},
        {{200, "{" HEADER ","}, "malformed"},
        {{500, NO_STORE}, "not from etcd"},
        {{200, "{\"header\":{\"cluster_id\":7}}"}, "not from etcd"},
        {{200, "{\"header\":{\"cluster_id\":\"18446744073709551616\"}}"}, "not from etcd"},
        {{200, "{" HEADER "}"}, "malformed"},
        {{200, "{" HEADER ",\"succeeded\":true,\"responses\":[{}]}"}, "malformed"},
        {{200, "{" HEADER ",\"succeeded\":true,\"responses\":[1,2]}"}, "malformed"},
        {{200, READ_REPLY("{\"kvs\":7}")}, "malformed"},
        {{200, READ_REPLY("{\"kvs\":[{}]}")}, "malformed"},
        {{200, HEAD_IS("7")}, "malformed"},
        {{200, HEAD_IS("\"*\"")}, "malformed"},
        {{403, "{\"code\":7,\"message\":\"denied\\u001b[2J\"}"}, "denied\\u001b[2J"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_status(STATE_ERR_IO, try_reply(cases[i].reply, LONG_MS));
        assert_message_has("etcd://127.0.0.1:");
        assert_message_has(cases[i].message);
        assert_null(strstr(state_last_error()->message, "within"));
    }
}

static bool answer_without_end(exchange *x, void *ctx) {
    static char block[1 << 16];
    const bool *slowly = ctx;
    memset(block, ' ', *slowly ? 1 : sizeof block - 1);
    block[*slowly ? 1 : sizeof block - 1] = '\0';
    for (bool open = send_text(x, "HTTP/1.1 200 OK\r\n\r\n{"); open; open = send_text(x, block))
        if (*slowly)
            sleep_ms(5);
    return false;
}

static bool answer_never(exchange *x, void *ctx) {
    (void)ctx;
    return stay_silent(x);
}

static void endless_replies_are_cut_off(void **state) {
    (void)state;
    assert_status(STATE_ERR_IO, try_server(answer_without_end, &(bool){false},
                                           (state_connect_options){.timeout_ms = LONG_MS}));
    assert_message_has("does not end within 32 MiB");
    assert_status(STATE_ERR_IO, try_server(answer_without_end, &(bool){true},
                                           (state_connect_options){.timeout_ms = BRIEF_MS}));
    assert_message_has("did not answer within 300 ms");
}

static void silence_and_refusal_end_at_the_time_out(void **state) {
    (void)state;
    const state_connect_options brief = {.timeout_ms = BRIEF_MS};
    assert_status(STATE_ERR_IO, try_server(answer_never, NULL, brief));
    assert_message_has("did not answer within 300 ms");
    assert_message_has("no reply");

    const server closed = {.port = port_reserve()};
    const double start = seconds_now();
    assert_status(STATE_ERR_IO, try_url(server_url(&closed, 1, "x"), brief));
    assert_true(seconds_now() - start > 0.29);
    assert_message_has("did not answer within 300 ms");
    close(closed.port.socket);
}

static void a_member_that_fails_is_passed_over(void **state) {
    (void)state;
    canned failures[] = {
        {0, ""},
        {0, "HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{"},
        {502, "Bad Gateway"},
        {200, "<html>"},
        {503, "{\"code\":14,\"message\":\"etcdserver: no leader\"}"},
        {429, "{\"code\":8,\"message\":\"etcdserver: too many requests\"}"},
        {503, "{\"error\":{\"grpc_code\":14,\"message\":\"etcdserver: request timed out\"}}"},
    };
    for (size_t i = 0; i < COUNT_OF(failures); i++) {
        server servers[2];
        server_start(&servers[0], answer_canned, &failures[i]);
        server_start(&servers[1], answer_canned, &(canned){200, NO_STORE});
        assert_status(STATE_ERR_NOT_FOUND, try_url(server_url(servers, 2, "x"),
                                                   (state_connect_options){.timeout_ms = LONG_MS}));
        assert_int_equal(1, servers[0].requests);
        server_stop(&servers[0]);
        server_stop(&servers[1]);
    }
}

static void requests_go_nowhere_but_to_the_url(void **state) {
    (void)state;
    server elsewhere;
    server_start(&elsewhere, answer_canned, &(canned){200, NO_STORE});
    char address[64], redirection[200];
    snprintf(address, sizeof address, "http://127.0.0.1:%u", elsewhere.port.number);
    snprintf(redirection, sizeof redirection,
             "HTTP/1.1 307 Go\r\nLocation: %s/v3/kv/txn\r\nContent-Length: 0\r\n\r\n", address);
    unsetenv("no_proxy");
    unsetenv("NO_PROXY");
    setenv("http_proxy", address, 1);
    assert_status(STATE_ERR_IO, try_reply((canned){0, redirection}, LONG_MS));
    unsetenv("http_proxy");
    assert_message_has("HTTP 307");
    assert_int_equal(0, elsewhere.requests);
    server_stop(&elsewhere);
}

static bool echo_request(exchange *x, void *ctx) {
    (void)ctx;
    return send_reply(x, 400, x->text);
}

static void secrets_stay_out_of_messages_and_headers(void **state) {
    (void)state;
    const state_connect_options options = {.user = "me", .password = "secret"};
    assert_status(STATE_ERR_IO, try_server(echo_request, NULL, options));
    assert_null(strstr(state_last_error()->message, "secret"));

    server s;
    server_start(&s, answer_canned, &(canned){200, "{" HEADER ",\"token\":\"a\\r\\nMore: b\"}"});
    assert_status(STATE_ERR_IO, try_url(server_url(&s, 1, "x"), options));
    assert_message_has("not from etcd");
    assert_int_equal(1, s.requests);
    server_stop(&s);
}

/* The engine's own calls */

typedef struct {
    server server;
    canned reply;
    commit_log *log;
} scripted;

static void script_start(scripted *s, request_handler handler, unsigned timeout_ms) {
    s->reply = (canned){200, HEAD_IS(VERSION_0)};
    server_start(&s->server, handler, &s->reply);
    assert_ok(etcd_log_open(server_url(&s->server, 1, "x").text,
                            &(state_connect_options){.timeout_ms = timeout_ms}, &s->log));
}

static state_status script_read(const scripted *s) {
    log_page page = {0};
    const state_status status = s->log->engine->read(s->log, 0, &page);
    log_page_free(&page);
    return status;
}

static void script_stop(scripted *s) {
    s->log->engine->close(s->log, false);
    server_stop(&s->server);
}

static bool take_request_and_die(exchange *x, void *ctx) {
    if (!is_append(x))
        return answer_canned(x, ctx);
    server_refuse(x->server);
    return false;
}

static bool have_no_leader(exchange *x, void *ctx) {
    return is_append(x) ? send_reply(x, 503, "{\"code\":14,\"message\":\"etcdserver: no leader\"}")
                        : answer_canned(x, ctx);
}

static bool time_out_appends(exchange *x, void *ctx) {
    return is_append(x) ? send_reply(x, 503, "{\"code\":14,\"message\":\"request timed out\"}")
                        : answer_canned(x, ctx);
}

static bool garble_appends(exchange *x, void *ctx) {
    return is_append(x) ? send_reply(x, 200, "{" HEADER "}") : answer_canned(x, ctx);
}

static state_status append_against(request_handler handler) {
    scripted s;
    script_start(&s, handler, 1000);
    while (script_read(&s) != STATE_OK) {
    }
    const log_record record = {0, 1, "0123456789abcdef0123456789abcdef", {"{}", 2}};
    const state_status status = s.log->engine->append(s.log, &record, 1);
    script_stop(&s);
    return status;
}

/* In the first case libcurl's only word is that it could not connect. */
static void an_append_that_may_have_arrived_is_unknown(void **state) {
    (void)state;
    assert_status(STATE_ERR_UNKNOWN, append_against(take_request_and_die));
    assert_status(STATE_ERR_UNKNOWN, append_against(time_out_appends));
    assert_status(STATE_ERR_UNKNOWN, append_against(garble_appends));

    /* On a busy machine the reply may come too late to count. */
    state_status status = STATE_ERR_UNKNOWN;
    for (int tries = 0; tries < 20 && status == STATE_ERR_UNKNOWN; tries++)
        status = append_against(have_no_leader);
    assert_status(STATE_ERR_IO, status);
    assert_message_has("no leader");
}

static bool change_cluster(exchange *x, void *ctx) {
    return x->server->requests == 1 ? answer_canned(x, ctx)
                                    : send_reply(x, 200, "{\"header\":{\"cluster_id\":\"8\"}}");
}

static void a_member_of_another_cluster_is_refused(void **state) {
    (void)state;
    scripted s;
    script_start(&s, change_cluster, LONG_MS);
    assert_ok(script_read(&s));
    assert_status(STATE_ERR_IO, script_read(&s));
    assert_message_has("another cluster");
    script_stop(&s);
}

static bool garble_watch(exchange *x, void *ctx) {
    (void)ctx;
    return send_text(x, "HTTP/1.1 200 OK\r\n\r\n{\"result\":{" HEADER "}}\nhello\n") &&
           stay_silent(x);
}

static bool flood_watch(exchange *x, void *ctx) {
    (void)ctx;
    return answer_without_end(x, &(bool){false});
}

static void a_watch_that_makes_no_sense_is_an_error(void **state) {
    (void)state;
    const request_handler handlers[] = {garble_watch, flood_watch};
    const char *const messages[] = {"not from etcd", "does not end"};
    for (size_t i = 0; i < COUNT_OF(handlers); i++) {
        scripted s;
        script_start(&s, handlers[i], LONG_MS);
        state_status status = STATE_OK;
        for (int tries = 0; tries < 100 && status == STATE_OK; tries++)
            status = s.log->engine->wait(s.log, 0);
        assert_status(STATE_ERR_IO, status);
        assert_message_has(messages[i]);
        script_stop(&s);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(urls_are_taken_apart),
        TEST(bad_urls_are_explained),
        TEST(base64_goes_both_ways),
        TEST(bad_options_are_refused_before_any_request),
        TEST(replies_that_are_not_etcds_are_a_clear_error),
        TEST(endless_replies_are_cut_off),
        TEST(silence_and_refusal_end_at_the_time_out),
        TEST(a_member_that_fails_is_passed_over),
        TEST(requests_go_nowhere_but_to_the_url),
        TEST(secrets_stay_out_of_messages_and_headers),
        TEST(an_append_that_may_have_arrived_is_unknown),
        TEST(a_member_of_another_cluster_is_refused),
        TEST(a_watch_that_makes_no_sense_is_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
