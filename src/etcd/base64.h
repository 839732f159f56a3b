/* Base64 with padding (RFC 4648), in which the gateway spells keys and values. */
#ifndef ETCD_BASE64_H
#define ETCD_BASE64_H

#include "base/buffer.h"

/* Both append to `out`. Decoding gives STATE_ERR_SYNTAX for any other text, and appends nothing. */
state_status base64_encode(buffer *out, span bytes);
state_status base64_decode(buffer *out, span text);

#endif
