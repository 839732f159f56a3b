#include "etcd/server.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { BLOCK_SIZE = 64 * 1024, POLL_MS = 20 };

static void insist(bool holds, const char *what) {
    if (!holds) {
        perror(what);
        abort();
    }
}

static struct sockaddr_in address_of(port p) {
    return (struct sockaddr_in){.sin_family = AF_INET,
                                .sin_port = htons((uint16_t)p.number),
                                .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

/* Which of two sockets, either of which may be -1, is ready first. -1 if the server stops. */
static int await_either(const server *s, int first, int second, short events) {
    struct pollfd fds[] = {{.fd = first, .events = events}, {.fd = second, .events = events}};
    while (!s->stopping)
        if (poll(fds, 2, POLL_MS) > 0)
            return fds[0].revents != 0 ? first : second;
    return -1;
}

static bool send_all(const server *s, int fd, const char *bytes, size_t length) {
    while (length > 0) {
        if (await_either(s, fd, -1, POLLOUT) < 0)
            return false;
        const ssize_t sent = send(fd, bytes, length, MSG_NOSIGNAL | MSG_DONTWAIT);
        if (sent <= 0)
            return false;
        bytes += sent;
        length -= (size_t)sent;
    }
    return true;
}

bool send_text(exchange *x, const char *text) {
    return send_all(x->server, x->client, text, strlen(text));
}

bool send_reply(exchange *x, int status, const char *body) {
    char head[100];
    snprintf(head, sizeof head, "HTTP/1.1 %d So\r\nContent-Length: %zu\r\n\r\n", status,
             strlen(body));
    return send_text(x, head) && send_text(x, body);
}

bool stay_silent(exchange *x) {
    await_either(x->server, x->client, -1, POLLIN);
    return false;
}

static void send_at_once(int fd) {
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
}

static bool forward(exchange *x, port member) {
    if (x->upstream < 0) {
        const struct sockaddr_in address = address_of(member);
        x->upstream = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
        if (connect(x->upstream, (const struct sockaddr *)&address, sizeof address) != 0)
            return false;
        send_at_once(x->upstream);
    }
    return send_all(x->server, x->upstream, x->text, x->length);
}

/* The reply is over when the client speaks again. */
bool relay(exchange *x, port member) {
    if (!forward(x, member))
        return false;
    char block[BLOCK_SIZE];
    int ready;
    while ((ready = await_either(x->server, x->upstream, x->client, POLLIN)) == x->upstream) {
        const ssize_t size = read(x->upstream, block, sizeof block);
        if (size <= 0 || !send_all(x->server, x->client, block, (size_t)size))
            return false;
    }
    return ready == x->client;
}

bool relay_and_lose_reply(exchange *x, port member) {
    if (forward(x, member))
        await_either(x->server, x->upstream, -1, POLLIN);
    return false;
}

bool is_append(const exchange *x) {
    return strstr(x->text, "\"mod_revision\"") != NULL && strstr(x->text, "request_put") != NULL;
}

static bool read_request(exchange *x) {
    size_t total = 0;
    for (x->length = 0; total == 0 || x->length < total;) {
        char *longer = realloc(x->text, x->length + BLOCK_SIZE + 1);
        insist(longer != NULL, "realloc");
        x->text = longer;
        if (await_either(x->server, x->client, -1, POLLIN) < 0)
            return false;
        const ssize_t size = read(x->client, x->text + x->length, BLOCK_SIZE);
        if (size <= 0)
            return false;
        x->text[x->length += (size_t)size] = '\0';
        const char *gap = strstr(x->text, "\r\n\r\n"), *field = strstr(x->text, "Content-Length:");
        if (gap != NULL)
            total = (size_t)(gap + 4 - x->text) +
                    (field != NULL ? strtoul(strchr(field, ':') + 1, NULL, 10) : 0);
    }
    x->server->requests++;
    return true;
}

static void *serve_connection(void *ctx) {
    exchange *x = ctx;
    server *s = x->server;
    while (read_request(x) && s->handler(x, s->ctx)) {
    }
    close(x->client);
    if (x->upstream >= 0)
        close(x->upstream);
    free(x->text);
    free(x);
    s->connections--;
    return NULL;
}

static void *accept_connections(void *ctx) {
    server *s = ctx;
    for (int client; (client = accept(s->listener, NULL, NULL)) >= 0;) {
        fcntl(client, F_SETFD, FD_CLOEXEC);
        send_at_once(client);
        exchange *x = malloc(sizeof *x);
        insist(x != NULL, "malloc");
        *x = (exchange){.server = s, .client = client, .upstream = -1};
        s->connections++;
        pthread_t thread;
        insist(pthread_create(&thread, NULL, serve_connection, x) == 0, "pthread_create");
        pthread_detach(thread);
    }
    return NULL;
}

void server_start(server *s, request_handler handler, void *ctx) {
    *s = (server){.port = port_reserve(), .handler = handler, .ctx = ctx};
    const struct sockaddr_in address = address_of(s->port);
    s->listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    insist(setsockopt(s->listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
               bind(s->listener, (const struct sockaddr *)&address, sizeof address) == 0 &&
               listen(s->listener, 64) == 0,
           "listen");
    insist(pthread_create(&s->acceptor, NULL, accept_connections, s) == 0, "pthread_create");
}

void server_refuse(server *s) {
    shutdown(s->listener, SHUT_RDWR);
}

void server_stop(server *s) {
    s->stopping = true;
    server_refuse(s);
    pthread_join(s->acceptor, NULL);
    while (s->connections > 0)
        sleep_ms(1);
    close(s->listener);
    close(s->port.socket);
}

url server_url(const server *servers, size_t count, const char *name) {
    cluster stand_in = {.options.size = count};
    for (size_t i = 0; i < count; i++)
        stand_in.members[i].client = servers[i].port;
    return cluster_url(&stand_in, 0, name);
}
