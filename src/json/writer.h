/* A value as JSON text, piece by piece. */
#ifndef JSON_WRITER_H
#define JSON_WRITER_H

#include "base/span.h"

#include <state/value.h>

typedef state_status (*drain_fn)(span piece, void *ctx);

/* state_print() that hands the text to `drain` as it goes, and holds little of it at a time. */
state_status json_stream(state_value v, unsigned flags, drain_fn drain, void *ctx);

#endif
