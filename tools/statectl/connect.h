/* Stores on etcd, with the certificates, password and time-out that etcdctl would use. */
#ifndef STATECTL_CONNECT_H
#define STATECTL_CONNECT_H

#include <state/durable.h>

/* state_connect(), with the rest of its options from the ETCDCTL_* variables. */
state_status open_url(const char *url, state_value initial, const state_open_options *options,
                      state_store **out);

#endif
