/*
 * Taking turns, so that no writer starves.
 *
 * Left alone, racing writers are unfair: the winner knows the new head at once, while the losers
 * have to read it and run their functions again, and a slow function never wins. So a writer that
 * has lost puts a ticket in the queue, and sleeps until its ticket is the oldest. Every append has
 * the condition that there is no older ticket than its writer's, or none at all if it has none, and
 * removes its writer's ticket. A writer goes on queueing for as long as it sees others there.
 * Without contention the queue is empty, and costs no request.
 *
 * The queue is about fairness alone; it is the head that keeps the commits in order. So anybody may
 * remove a ticket that has been first for longer than the time written on it. Its writer is dead or
 * slow, and at worst loses another race.
 *
 * The claim of a store that writes behind is a ticket that says "sole" and is never given up. It
 * lives on a lease, which a thread renews. Those who find it ahead of them are refused.
 */
#ifndef ETCD_QUEUE_H
#define ETCD_QUEUE_H

#include "etcd/keys.h"

typedef struct etcd_log etcd_log;
typedef struct claim_keeper claim_keeper;

typedef struct {
    etcd_id id;      /* of this connection's tickets */
    uint64_t ticket; /* the revision that created its ticket; 0 if it has none */
    bool contended;  /* its last append lost, or saw others waiting */

    moment turn_began;
    int64_t last_turn_ms; /* from the beginning of a write to the end of its append */
    int64_t append_ms;    /* the last append alone */
    claim_keeper *keeper; /* if it has made its claim */
} writer_queue;

/* STATE_ERR_READONLY: another connection has made its claim. */
state_status queue_begin_write(etcd_log *log, unsigned races_lost);
void queue_end_write(etcd_log *log);

/* Takes a ticket if need be, and waits until it is the oldest. */
state_status queue_await_turn(etcd_log *log);

/* For an append: its condition, and its last operation upon success, which finds the others. */
void queue_add_condition(const etcd_log *log, etcd_txn *t);
void queue_add_leaving(const etcd_log *log, etcd_txn *t);
void queue_note_append(etcd_log *log, const etcd_txn *t, moment sent);

state_status queue_claim(etcd_log *log);

/* Gives up the claim, if there is one. */
void queue_close(etcd_log *log);

#endif
