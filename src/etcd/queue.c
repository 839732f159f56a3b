#include "etcd/queue.h"

#include "etcd/connection.h"
#include "etcd/lease.h"

#include <inttypes.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>

#define SOLE "sole"

enum {
    SHORTEST_TURN_MS = 1000,
    LONGEST_QUEUE_PAUSE_MS = 100,
};

static etcd_key own_ticket(const etcd_log *log) {
    return with_text(log_key(log, QUEUE), log->queue.id.text);
}

/* The keeper's thread calls this too, and so it reads only what never changes. */
static state_status put_claim(const etcd_log *log, gateway *g) {
    const uint64_t lease = lease_number(&log->queue.id);
    TRY(lease_grant(g, lease));
    etcd_txn t = {0};
    txn_put(&t, own_ticket(log), span_of(SOLE), lease);
    return txn_finish(&t, g, CALL_NEEDED);
}

/* Looking at the queue */

typedef struct {
    uint64_t own; /* the revision of this connection's ticket, or 0 */
    size_t ahead; /* tickets older than that */
    bool claimed; /* one of them is a claim */
    etcd_entry first;
    uint64_t first_turn_ms;
} queue_view;

static state_status view_rival(const etcd_entry *ticket, queue_view *view) {
    buffer text = {0};
    const state_status status = entry_value(ticket, &text);
    view->claimed |= span_equal(buffer_span(&text), span_of(SOLE));
    if (view->ahead++ == 0 || ticket->created < view->first.created) {
        view->first = *ticket;
        if (!read_decimal(buffer_span(&text), &view->first_turn_ms))
            view->first_turn_ms = SHORTEST_TURN_MS;
    }
    VECTOR_FREE(&text);
    return status;
}

static state_status view_tickets(const etcd_log *log, state_value found, queue_view *view) {
    *view = (queue_view){0};
    const etcd_key own = own_ticket(log);
    etcd_entry ticket;
    for (state_iter it = state_iterate(found); state_next(&it);) {
        TRY(entry_read(it.value, &ticket));
        if (strcmp(ticket.key.text, own.text) == 0)
            view->own = ticket.created;
    }
    for (state_iter it = state_iterate(found); state_next(&it);) {
        TRY(entry_read(it.value, &ticket));
        if (ticket.created < view->own)
            TRY(view_rival(&ticket, view));
    }
    return STATE_OK;
}

/*
 * Takes a ticket if the connection has none, and looks at the queue. A mere look is answered by one
 * member alone, since an old view can only cost time. The ticket asks for twice the time that the
 * last write took.
 */
static state_status view_queue(etcd_log *log, queue_view *view) {
    writer_queue *q = &log->queue;
    etcd_txn t = {0};
    if (q->ticket == 0 && q->keeper != NULL) {
        TRY(put_claim(log, &log->gateway));
    } else if (q->ticket == 0) {
        char turn[DECIMAL_SIZE + 1];
        snprintf(turn, sizeof turn, "%" PRId64, SHORTEST_TURN_MS + 2 * q->last_turn_ms);
        txn_put(&t, own_ticket(log), span_of(turn), 0);
    }
    const size_t position = t.counts[TXN_THEN];
    txn_get(&t, keys_under(log_key(log, QUEUE)), 0, q->ticket != 0 ? GET_LOCALLY : 0);
    state_status status = txn_run(&t, &log->gateway, CALL_NEEDED);
    if (status == STATE_OK)
        status = view_tickets(log, txn_found(&t, position), view);
    if (status == STATE_OK)
        q->ticket = view->own;
    txn_free(&t);
    return status;
}

/* Waiting */

static state_status evict_ticket(etcd_log *log, const etcd_entry *ticket) {
    etcd_txn t = {0};
    txn_if(&t, only_key(ticket->key), CHANGED_AT, ticket->changed);
    txn_delete(&t, only_key(ticket->key));
    return txn_finish(&t, &log->gateway, CALL_NEEDED);
}

/* The queue is polled. Each writer ahead needs an append's time at least, so that is slept. */
static state_status wait_in_queue(etcd_log *log) {
    const int64_t timeout = log->site->settings.timeout_ms;
    uint64_t first = 0;
    moment advanced = moment_now();
    for (;;) {
        queue_view view;
        TRY(view_queue(log, &view));
        if (view.own != 0 && view.ahead == 0)
            return STATE_OK;
        if (view.claimed)
            return FAIL(STATE_ERR_READONLY,
                        "another process writes behind, and is the only writer until it closes the "
                        "store, or has been dead for its time-out");
        if (view.first.created > first) {
            first = view.first.created;
            advanced = moment_now();
        }
        const int64_t waited = moment_now() - advanced;
        if (view.ahead > 0 && waited > MIN((int64_t)view.first_turn_ms, timeout / 2))
            TRY(evict_ticket(log, &view.first));
        if (waited > 2 * timeout)
            return FAIL(STATE_ERR_IO, "the queue of writers does not move");
        const int64_t half_turn = log->queue.append_ms / 2 + 1;
        const int64_t pause = (2 * (int64_t)view.ahead - 1) * half_turn + waited / 8;
        http_sleep(&log->gateway.http, MIN(pause, LONGEST_QUEUE_PAUSE_MS));
    }
}

state_status queue_await_turn(etcd_log *log) {
    const moment start = moment_now();
    const state_status status = wait_in_queue(log);
    log->queue.turn_began += moment_now() - start;
    return status;
}

state_status queue_begin_write(etcd_log *log, unsigned races_lost) {
    writer_queue *q = &log->queue;
    q->turn_began = moment_now();
    if (q->keeper != NULL || (races_lost == 0 && !q->contended))
        return STATE_OK;
    q->contended = false;
    const state_status status = queue_await_turn(log);
    if (status != STATE_OK)
        queue_end_write(log);
    return status;
}

void queue_end_write(etcd_log *log) {
    writer_queue *q = &log->queue;
    if (q->ticket == 0 || q->keeper != NULL)
        return;
    etcd_txn t = {0};
    txn_delete(&t, only_key(own_ticket(log)));
    txn_tidy(&t, &log->gateway);
    q->ticket = 0;
}

/* Appending */

void queue_add_condition(const etcd_log *log, etcd_txn *t) {
    const key_range tickets = keys_under(log_key(log, QUEUE));
    if (log->queue.ticket != 0)
        txn_if(t, tickets, CREATED_AFTER, log->queue.ticket - 1);
    else
        txn_if(t, tickets, CREATED_AT, 0);
}

static bool leaves_queue(const writer_queue *q) {
    return q->ticket != 0 && q->keeper == NULL;
}

void queue_add_leaving(const etcd_log *log, etcd_txn *t) {
    if (!leaves_queue(&log->queue))
        return;
    txn_delete(t, only_key(own_ticket(log)));
    txn_get(t, keys_under(log_key(log, QUEUE)), 1, GET_KEYS_ONLY);
}

void queue_note_append(etcd_log *log, const etcd_txn *t, moment sent) {
    writer_queue *q = &log->queue;
    q->append_ms = moment_now() - sent;
    q->last_turn_ms = moment_now() - q->turn_began;
    q->contended = !t->succeeded;
    if (t->succeeded && leaves_queue(q)) {
        q->ticket = 0;
        q->contended = state_length(txn_found(t, t->counts[TXN_THEN] - 1)) > 0;
    }
}

/* The claim */

struct claim_keeper {
    const etcd_log *log;
    gateway gateway;
    pthread_t thread;
    bool running;
};

/* After a long time out of reach the lease has run out, and the claim is made anew. */
static void *keep_claim(void *ctx) {
    claim_keeper *k = ctx;
    bool lapsed = false;
    for (;;) {
        http_sleep(&k->gateway.http, (int64_t)lease_seconds(&k->gateway) * 1000 / 4);
        if (atomic_load(&k->gateway.hurrying))
            return NULL;
        lapsed |= lease_renew(&k->gateway, lease_number(&k->log->queue.id)) == STATE_ERR_NOT_FOUND;
        if (lapsed)
            lapsed = put_claim(k->log, &k->gateway) != STATE_OK;
    }
}

/* The program's signals are not for this thread. */
static state_status start_keeper(claim_keeper *k) {
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    k->running = pthread_create(&k->thread, NULL, keep_claim, k) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return k->running ? STATE_OK : FAIL(STATE_ERR_NOMEM, "a thread could not be started");
}

state_status queue_claim(etcd_log *log) {
    if (log->queue.keeper != NULL)
        return STATE_OK;
    claim_keeper *k = log->queue.keeper = mem_zeroed(sizeof *k);
    if (k == NULL)
        return STATE_ERR_NOMEM;
    k->log = log;
    state_status status = gateway_open(&k->gateway, &log->site->settings);
    if (status == STATE_OK)
        status = start_keeper(k);
    if (status == STATE_OK)
        status = queue_await_turn(log);
    if (status != STATE_OK)
        queue_close(log);
    return status;
}

void queue_close(etcd_log *log) {
    claim_keeper *k = log->queue.keeper;
    if (k == NULL)
        return;
    if (k->running) {
        atomic_store(&k->gateway.hurrying, true);
        http_interrupt(&k->gateway.http);
        pthread_join(k->thread, NULL);
        lease_revoke(&log->gateway, lease_number(&log->queue.id));
    }
    gateway_close(&k->gateway);
    mem_free(k, sizeof *k);
    log->queue.keeper = NULL;
    log->queue.ticket = 0;
}
