/*
 * One HTTP POST at a time, over connections that stay open. This is all the use made of libcurl.
 *
 * It goes straight to the URL's host: no proxy, whatever the environment says, and no redirection.
 */
#ifndef ETCD_HTTP_H
#define ETCD_HTTP_H

#include "base/buffer.h"

#include <curl/curl.h>
#include <stdatomic.h>

/* No reply to a request of ours is longer. One that goes on is cut off here. */
enum { MAX_REPLY_SIZE = 32 << 20 };

/* Milliseconds on a clock that is never set. */
typedef int64_t moment;

int64_t microseconds_now(void);

static inline moment moment_now(void) {
    return microseconds_now() / 1000;
}

/* Names of PEM files, each of which may be NULL. Without `ca` the system's authorities count. */
typedef struct {
    const char *ca, *cert, *key;
} tls_files;

typedef struct {
    CURLM *multi;
    CURL *easy;
    struct curl_slist *headers;
    bool posting, tls;
    /*
     * When a kept connection dies, libcurl quietly sends the request again on a new one. So any
     * outcome, even "could not connect", may come after an earlier copy has arrived.
     */
    bool repeated;
    atomic_bool interrupted;
    buffer received;        /* the body so far; the user may take from its front */
    state_status receiving; /* why the body was cut off */
    char reason[CURL_ERROR_SIZE];
} http_client;

/* The client starts as all zero, must not move, and is closed even if opening fails. */
state_status http_open(http_client *h, const tls_files *tls);
void http_close(http_client *h);

/* Abandons any earlier request and starts this one. `body` must last. `token` may be NULL. */
state_status http_post(http_client *h, const char *url, const char *token, span body);
void http_abandon(http_client *h);

typedef enum {
    HTTP_COMPLETE, /* the whole reply has come */
    HTTP_LINE,     /* `received` has a line feed */
    HTTP_SILENT,   /* time ran out, or the client is interrupted; the request goes on */
    HTTP_BROKEN,   /* the connection failed, and another might not */
    HTTP_UNFIT,    /* the peer is not trusted, does not speak HTTP, or does not stop */
    HTTP_NO_MEMORY
} http_event;

typedef struct {
    moment deadline;
    int64_t silence_ms; /* the longest time in which no byte moves */
    bool by_line;       /* whether HTTP_LINE is wanted */
} http_patience;

/* Makes progress until something happens. The last four events set the last error. */
http_event http_wait(http_client *h, http_patience patience);

/* The reply's status code, and whether the peer can have received the request. */
long http_status(const http_client *h);
bool http_was_sent(const http_client *h);

/* Sleeps, between requests. */
void http_sleep(http_client *h, int64_t ms);

/* From any thread: ends the present wait or sleep, and all later ones. */
void http_interrupt(http_client *h);

#endif
