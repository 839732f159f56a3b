/*
 * Waiting for the head to move.
 *
 * etcd's watch serves as a doorbell and no more. The records themselves are always read from the
 * log, and the wait ends after a second in any case. So a watch that loses an event, is cancelled
 * by a compaction or hangs on a frozen member costs a delay, and never a commit. It needs no
 * failover or password of its own either: it goes wherever the last read has found an answer.
 */
#ifndef ETCD_WATCH_H
#define ETCD_WATCH_H

#include "etcd/queue.h"

typedef struct {
    http_client http;
    size_t member; /* whom the stream comes from, while `http` is posting */
    buffer request;
} head_watch;

state_status head_watch_wait(etcd_log *log, uint64_t after);

#endif
