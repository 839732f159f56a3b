#include "etcd/http.h"

#include "base/error.h"

#include <pthread.h>
#include <stdio.h>
#include <sys/socket.h>
#include <time.h>

int64_t microseconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): libcurl's type */
static size_t http_receive(char *bytes, size_t size, size_t count, void *ctx) {
    http_client *h = ctx;
    const size_t length = size * count;
    h->receiving = length > MAX_REPLY_SIZE - h->received.count
                       ? STATE_ERR_LIMIT
                       : buffer_append(&h->received, (span){bytes, length});
    return h->receiving == STATE_OK ? length : 0;
}

/* Notices a repetition. Also, libcurl's own sockets would be inherited by programs that we run. */
static curl_socket_t http_new_socket(void *ctx, curlsocktype purpose, struct curl_sockaddr *to) {
    (void)purpose;
    http_client *h = ctx;
    h->repeated |= http_was_sent(h);
    return socket(to->family, to->socktype | SOCK_CLOEXEC, to->protocol);
}

static CURLcode curl_readiness;

static void prepare_curl(void) {
    curl_readiness = curl_global_init(CURL_GLOBAL_DEFAULT);
}

#define SET_OPTION(h, name, value) (curl_easy_setopt((h)->easy, CURLOPT_##name, value) == CURLE_OK)

/* The empty password keeps OpenSSL from asking the terminal about an encrypted key. */
static bool http_use_tls(http_client *h, const tls_files *tls) {
    if (tls->ca != NULL) {
        /* A TLS library without folders of authorities has none to forget. */
        (void)SET_OPTION(h, CAPATH, (const char *)NULL);
        if (!SET_OPTION(h, CAINFO, tls->ca))
            return false;
    }
    return tls->cert == NULL || (SET_OPTION(h, SSLCERT, tls->cert) &&
                                 SET_OPTION(h, SSLKEY, tls->key) && SET_OPTION(h, KEYPASSWD, ""));
}

state_status http_open(http_client *h, const tls_files *tls) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, prepare_curl);
    if (curl_readiness != CURLE_OK)
        return FAIL(STATE_ERR_IO, "libcurl: %s", curl_easy_strerror(curl_readiness));

    h->multi = curl_multi_init();
    h->easy = curl_easy_init();
#if CURL_AT_LEAST_VERSION(7, 87, 0)
    /* Otherwise, giving up on a request would wait for its name to be resolved. */
    (void)SET_OPTION(h, QUICK_EXIT, 1L);
#endif
    const bool ready =
        h->multi != NULL && h->easy != NULL && SET_OPTION(h, PROXY, "") &&
        SET_OPTION(h, NOSIGNAL, 1L) && SET_OPTION(h, HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1) &&
        SET_OPTION(h, TCP_KEEPALIVE, 1L) && SET_OPTION(h, ERRORBUFFER, h->reason) &&
        SET_OPTION(h, OPENSOCKETFUNCTION, http_new_socket) && SET_OPTION(h, OPENSOCKETDATA, h) &&
        SET_OPTION(h, WRITEFUNCTION, http_receive) && SET_OPTION(h, WRITEDATA, h) &&
        http_use_tls(h, tls);
    return ready ? STATE_OK : FAIL(STATE_ERR_NOMEM, "libcurl could not be set up");
}

void http_close(http_client *h) {
    http_abandon(h);
    curl_easy_cleanup(h->easy);
    curl_multi_cleanup(h->multi);
    curl_slist_free_all(h->headers);
    VECTOR_FREE(&h->received);
}

void http_abandon(http_client *h) {
    if (h->posting)
        curl_multi_remove_handle(h->multi, h->easy);
    h->posting = false;
}

static bool http_add_header(http_client *h, const char *line) {
    struct curl_slist *longer = curl_slist_append(h->headers, line);
    if (longer != NULL)
        h->headers = longer;
    return longer != NULL;
}

/* With Hasleader, a member that is cut off says so at once, and ends its watches. */
static bool http_set_headers(http_client *h, const char *token) {
    curl_slist_free_all(h->headers);
    h->headers = NULL;
    bool done = http_add_header(h, "Content-Type: application/json") &&
                http_add_header(h, "Grpc-Metadata-Hasleader: true") &&
                http_add_header(h, "Expect:");
    if (done && token != NULL) {
        buffer line = {0};
        done = buffer_append(&line, span_of("Authorization: ")) == STATE_OK &&
               buffer_append(&line, span_of(token)) == STATE_OK && http_add_header(h, line.items);
        VECTOR_FREE(&line);
    }
    return done && SET_OPTION(h, HTTPHEADER, h->headers);
}

state_status http_post(http_client *h, const char *url, const char *token, span body) {
    enum { KEPT_CAPACITY = 64 * 1024 };
    http_abandon(h);
    if (h->received.capacity > KEPT_CAPACITY)
        VECTOR_FREE(&h->received);
    buffer_truncate(&h->received, 0);
    h->receiving = STATE_OK;
    h->repeated = false;
    h->tls = strncmp(url, "https:", 6) == 0;
    h->posting = http_set_headers(h, token) && SET_OPTION(h, URL, url) &&
                 SET_OPTION(h, POSTFIELDSIZE, (long)body.length) &&
                 SET_OPTION(h, POSTFIELDS, body.bytes) &&
                 curl_multi_add_handle(h->multi, h->easy) == CURLM_OK;
    return h->posting ? STATE_OK : FAIL(STATE_ERR_NOMEM, "out of memory for a request to etcd");
}

long http_status(const http_client *h) {
    long code = 0;
    curl_easy_getinfo(h->easy, CURLINFO_RESPONSE_CODE, &code);
    return code;
}

bool http_was_sent(const http_client *h) {
    long size = 0;
    return curl_easy_getinfo(h->easy, CURLINFO_REQUEST_SIZE, &size) != CURLE_OK || size > 0;
}

static http_event http_ending(const http_client *h, CURLcode code) {
    if (code == CURLE_OK)
        return HTTP_COMPLETE;
    if (h->receiving == STATE_ERR_LIMIT) {
        (void)FAIL(STATE_ERR_IO, "the reply does not end within %d MiB", MAX_REPLY_SIZE >> 20);
        return HTTP_UNFIT;
    }
    if (h->receiving == STATE_ERR_NOMEM || code == CURLE_OUT_OF_MEMORY) {
        (void)FAIL(STATE_ERR_NOMEM, "out of memory for a reply from etcd");
        return HTTP_NO_MEMORY;
    }

    const char *reason = h->reason[0] != '\0' ? h->reason : curl_easy_strerror(code);
    switch (code) {
    case CURLE_UNSUPPORTED_PROTOCOL:
    case CURLE_WEIRD_SERVER_REPLY:
        reason = "the reply is not HTTP, so this is not etcd's client port";
        break;
    /* libcurl would repeat the file's name, which by mistake may be the key itself. */
    case CURLE_SSL_CACERT_BADFILE:
        reason = "the CA file cannot be read as PEM certificates";
        break;
    case CURLE_SSL_CERTPROBLEM:
        reason = "the client certificate and its key cannot be read as a matching PEM pair";
        break;
    case CURLE_PEER_FAILED_VERIFICATION:
        break;
    default:
        /* A peer that turns down TLS or our certificate has no code of its own. */
        if (strstr(reason, " alert ") != NULL || strstr(reason, "wrong version number") != NULL)
            break;
        if (code == CURLE_GOT_NOTHING && !h->tls)
            reason = "it hung up; should the URL start with etcds://, for TLS?";
        if (code == CURLE_SSL_CONNECT_ERROR && strstr(reason, "SSL_ERROR_SYSCALL") != NULL)
            reason = "it hung up; should the URL start with etcd://, without TLS?";
        (void)FAIL(STATE_ERR_IO, "%s", reason);
        return HTTP_BROKEN;
    }
    (void)FAIL(STATE_ERR_IO, "%s", reason);
    return HTTP_UNFIT;
}

static curl_off_t http_bytes_moved(const http_client *h) {
    curl_off_t sent = 0;
    curl_easy_getinfo(h->easy, CURLINFO_SIZE_UPLOAD_T, &sent);
    return sent + (curl_off_t)h->received.count;
}

/* False if `end` has passed or the client is interrupted. */
static bool http_poll(http_client *h, moment end) {
    const int64_t left = end - moment_now();
    if (left <= 0 || atomic_load(&h->interrupted))
        return false;
    curl_multi_poll(h->multi, NULL, 0, (int)MIN(left, 60000), NULL);
    return true;
}

http_event http_wait(http_client *h, http_patience patience) {
    curl_off_t moved = -1;
    moment end = 0;
    size_t searched = 0;
    do {
        int count = 0;
        const CURLMcode progress = curl_multi_perform(h->multi, &count);
        if (progress != CURLM_OK) {
            (void)FAIL(STATE_ERR_IO, "libcurl: %s", curl_multi_strerror(progress));
            return HTTP_BROKEN;
        }
        const span body = buffer_span(&h->received);
        if (patience.by_line && memchr(body.bytes + searched, '\n', body.length - searched) != NULL)
            return HTTP_LINE;
        searched = body.length;

        const CURLMsg *message = curl_multi_info_read(h->multi, &count);
        if (message != NULL) {
            const CURLcode code = message->data.result;
            http_abandon(h);
            return http_ending(h, code);
        }
        if (moved != http_bytes_moved(h)) {
            moved = http_bytes_moved(h);
            end = moment_now() + patience.silence_ms;
        }
    } while (http_poll(h, MIN(end, patience.deadline)));
    (void)FAIL(STATE_ERR_IO, h->received.count > 0 ? "the reply does not end" : "no reply");
    return HTTP_SILENT;
}

void http_sleep(http_client *h, int64_t ms) {
    const moment end = moment_now() + ms;
    while (http_poll(h, end)) {
    }
}

void http_interrupt(http_client *h) {
    atomic_store(&h->interrupted, true);
    curl_multi_wakeup(h->multi);
}
