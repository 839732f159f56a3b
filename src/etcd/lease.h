/*
 * Leases. A key that is put under one vanishes when the lease has gone unrenewed for the gateway's
 * time-out, which is how others learn that a process has died. No commit's safety rests on them.
 */
#ifndef ETCD_LEASE_H
#define ETCD_LEASE_H

#include "etcd/keys.h"

/* The client picks a lease's number, so that asking twice does no harm. */
uint64_t lease_number(const etcd_id *id);
unsigned lease_seconds(const gateway *g);

state_status lease_grant(gateway *g, uint64_t lease);

/* STATE_ERR_NOT_FOUND: it has run out. */
state_status lease_renew(gateway *g, uint64_t lease);

/* Ends it early, with its keys, if etcd can be reached. The last error stays as it was. */
void lease_revoke(gateway *g, uint64_t lease);

#endif
