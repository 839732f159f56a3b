/*
 * A private etcd cluster on loopback, for the tests, the demo and the benchmark. It talks to its
 * members without the library, and does not need cmocka. What cannot go wrong ends the program.
 *
 * The members die with the thread that started them, however that ends.
 */
#ifndef TEST_ETCD_CLUSTER_H
#define TEST_ETCD_CLUSTER_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

enum { CLUSTER_SIZE = 3, URL_SIZE = 256 };

/*
 * A free loopback port, and a socket that keeps it from being handed out again. The socket does
 * not listen, so a server can share the port, and without one connections are refused.
 */
typedef struct {
    int socket;
    unsigned number;
} port;

port port_reserve(void);

typedef struct {
    size_t size;              /* 0 means CLUSTER_SIZE */
    const char *certificates; /* a folder made by test/etcd/certificates: clients must use TLS */
    bool syncs;               /* to disk, which a member that is only ever killed need not */
    const char *const *flags; /* more for etcd's command line, up to a NULL */
} cluster_options;

typedef struct {
    port client, peer;
    pid_t pid; /* 0 while it is down */
    bool paused;
} cluster_member;

typedef struct {
    cluster_options options;
    cluster_member members[CLUSTER_SIZE];
    char folder[URL_SIZE];
    char token[URL_SIZE]; /* if set, cluster_ask() sends it */
} cluster;

bool etcd_is_installed(void);

/* Returns once every member answers. `options` may be NULL; what it points to must last. */
void cluster_start(cluster *c, const cluster_options *options);
void cluster_stop(cluster *c);

typedef struct {
    char text[URL_SIZE];
} url;

/* The URL of a store, with all members from `first` on as its endpoints. */
url cluster_url(const cluster *c, size_t first, const char *name);

/* SIGKILL and SIGSTOP. cluster_heal() undoes both for all members, and waits until they answer. */
void cluster_kill(cluster *c, size_t member);
void cluster_pause(cluster *c, size_t member);
void cluster_heal(cluster *c);

/* Waits until a running member says that it leads. */
size_t cluster_leader(const cluster *c);

/*
 * Posts JSON, in which ' stands for ", to a method such as "kv/range", until the member gives HTTP
 * 200. The reply lasts until this thread's next call.
 */
const char *cluster_ask(const cluster *c, size_t member, const char *method, const char *format,
                        ...) __attribute__((format(printf, 4, 5)));

/* The number in the first member of that name in a reply, or 0. */
unsigned long long reply_number(const char *reply, const char *name);

/* Discards all of etcd's history but the present. There must have been a write since. */
void cluster_compact(const cluster *c);

double seconds_now(void);
void sleep_ms(unsigned ms);

#endif
