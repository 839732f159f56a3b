/* Recorded typing, replayed on an array with one item for each character. */
#ifndef SUPPORT_TRACE_H
#define SUPPORT_TRACE_H

#include "support/support.h"

/* Unpacks the trace at data_path(name). It lasts until the end of the test. */
state_value trace_read(const char *name);

/* A transaction whose context points to an array of patches: [position, deleted, inserted]. */
state_status trace_type(state_draft text, void *ctx);

/* Expects the array `text` to spell the string. */
void trace_check_text(state_value text, state_value expected);

#endif
