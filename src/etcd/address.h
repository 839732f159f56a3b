/* A store's URL: etcd://HOST:PORT[,HOST:PORT...]/NAME, or etcds:// for TLS. */
#ifndef ETCD_ADDRESS_H
#define ETCD_ADDRESS_H

#include "base/span.h"

#include <state/base.h>

enum { MAX_ENDPOINTS = 16, MAX_HOST_LENGTH = 255, MAX_STORE_NAME = 128 };

/* Its spans point into the URL. Their characters need no escaping, in a URL or in a message. */
typedef struct {
    bool tls;
    span endpoints[MAX_ENDPOINTS]; /* HOST:PORT */
    size_t endpoint_count;
    span name;
} etcd_address;

/* STATE_ERR_ARGUMENT. The message never repeats the URL, in case it has a password in it. */
state_status etcd_address_parse(const char *url, etcd_address *out);

#endif
