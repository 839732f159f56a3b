/* An HTTP server on a free loopback port, to stand in for etcd or between it and the library. */
#ifndef TEST_ETCD_SERVER_H
#define TEST_ETCD_SERVER_H

#include "etcd/cluster.h"

#include <pthread.h>
#include <stdatomic.h>

typedef struct server server;

/* One request, on its connection's own thread. */
typedef struct {
    server *server;
    int client;
    int upstream; /* the proxy's connection to etcd, or -1 */
    char *text;   /* the head and the body */
    size_t length;
} exchange;

/* Answers as it sees fit. False closes the connection. */
typedef bool (*request_handler)(exchange *x, void *ctx);

struct server {
    port port;
    request_handler handler;
    void *ctx;
    pthread_t acceptor;
    int listener;
    atomic_bool stopping;
    atomic_uint connections, requests; /* open now, and read in all */
};

void server_start(server *s, request_handler handler, void *ctx);

/* New connections are refused from now on. A handler may call it. */
void server_refuse(server *s);
void server_stop(server *s);

/* The URL of a store behind `count` servers. */
url server_url(const server *servers, size_t count, const char *name);

/* For handlers. They give false once the client has gone or the server is stopping. */
bool send_text(exchange *x, const char *text);
bool send_reply(exchange *x, int status, const char *body);
bool stay_silent(exchange *x);

/* Sends the request on to etcd, and passes the reply back, or closes the connection instead. */
bool relay(exchange *x, port member);
bool relay_and_lose_reply(exchange *x, port member);

/* Whether it is the transaction that appends a record. */
bool is_append(const exchange *x);

#endif
