/* Changing a JSON text so that it holds another value, and otherwise stays as it is. */
#ifndef FILE_REWRITE_H
#define FILE_REWRITE_H

#include "base/buffer.h"

#include <state/value.h>

/*
 * Fills an empty buffer, which the caller frees come what may. `old` is in any encoding, and may
 * have comments. If it is blank, the result is the print of `v`. `flags` are writing flags, and
 * settle what the old text does not show. STATE_ERR_SYNTAX: `old` is not JSON.
 */
state_status json_rewrite(span old, state_value v, unsigned flags, buffer *out);

#endif
