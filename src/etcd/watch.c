#include "etcd/watch.h"

#include "etcd/base64.h"
#include "etcd/connection.h"

#include <state/json.h>

enum { LONGEST_WAIT_MS = 1000, REWATCH_PAUSE_MS = 100 };

/* It starts at the present. etcd confirms it with a line, and the read after that fills the gap. */
static state_status start_watching(etcd_log *log) {
    head_watch *w = &log->watch;
    http_abandon(&w->http);
    buffer_truncate(&w->request, 0);
    TRY(buffer_append(&w->request, span_of("{\"create_request\":{\"key\":\"")));
    TRY(base64_encode(&w->request, span_of(log_key(log, "head").text)));
    TRY(buffer_append(&w->request, span_of("\"}}")));
    w->member = log->gateway.member;
    return gateway_post(&log->gateway, &w->http, "watch", buffer_span(&w->request));
}

typedef enum { NEWS_NONE, NEWS_READ, NEWS_ENDED } watch_news;

/* The store's own commits ring too, and need no read. Whatever is odd is left for the read. */
static bool is_old_news(state_value event, uint64_t after) {
    etcd_entry entry;
    buffer text = {0};
    uint64_t version = 0;
    const bool old = entry_read(state_field(event, "kv"), &entry) == STATE_OK &&
                     entry_value(&entry, &text) == STATE_OK &&
                     head_read(buffer_span(&text), &version) == STATE_OK && version <= after;
    VECTOR_FREE(&text);
    return old;
}

static state_status read_news(span line, uint64_t after, watch_news *news) {
    state_value message;
    if (state_parse(line.bytes, line.length, 0, &message) == STATE_ERR_NOMEM)
        return STATE_ERR_NOMEM;
    const state_value result = state_field(message, "result");
    const state_value events = state_field(result, "events");
    state_status status = STATE_OK;
    if (state_as_bool(state_field(result, "canceled")) ||
        state_length(state_field(message, "error")) > 0 ||
        state_length(state_field(message, "message")) > 0)
        *news = NEWS_ENDED;
    else if (state_type_of(state_field(result, "header")) != STATE_TYPE_OBJECT)
        status = FAIL(STATE_ERR_IO, "the reply to a watch is malformed, or not from etcd");
    else if (!is_old_news(state_at(events, state_length(events) - 1), after))
        *news = NEWS_READ;
    state_release(message);
    return status;
}

/* Reads the whole lines that have come, and takes them out of the buffer. */
static state_status take_news(buffer *received, uint64_t after, watch_news *news) {
    const char *line = received->items, *end = line + received->count;
    for (const char *feed; *news != NEWS_ENDED && (feed = memchr(line, '\n', (size_t)(end - line)));
         line = feed + 1)
        TRY(read_news((span){line, (size_t)(feed - line)}, after, news));
    memmove(received->items, line, (size_t)(end - line));
    buffer_truncate(received, (size_t)(end - line));
    return STATE_OK;
}

static state_status await_news(http_client *h, uint64_t after, watch_news *news) {
    const http_patience patience = {moment_now() + LONGEST_WAIT_MS, LONGEST_WAIT_MS, true};
    while (*news == NEWS_NONE && moment_now() < patience.deadline) {
        switch (http_wait(h, patience)) {
        case HTTP_LINE:
            TRY(take_news(&h->received, after, news));
            break;
        case HTTP_SILENT:
            return STATE_OK;
        case HTTP_COMPLETE:
        case HTTP_BROKEN:
            *news = NEWS_ENDED;
            break;
        case HTTP_UNFIT:
        case HTTP_NO_MEMORY:
            return state_last_error()->status;
        }
    }
    return STATE_OK;
}

state_status head_watch_wait(etcd_log *log, uint64_t after) {
    head_watch *w = &log->watch;
    if (log->head.revision != 0 && log->head.version > after)
        return STATE_OK;
    if (!w->http.posting || w->member != log->gateway.member)
        TRY(start_watching(log));

    watch_news news = NEWS_NONE;
    const state_status status = await_news(&w->http, after, &news);
    if (status != STATE_OK || news == NEWS_ENDED)
        http_abandon(&w->http);
    if (news == NEWS_ENDED)
        http_sleep(&w->http, REWATCH_PAUSE_MS);
    return status;
}
