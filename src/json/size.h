/* Foreseeing that a value's text will be too long. */
#ifndef JSON_SIZE_H
#define JSON_SIZE_H

#include "value/slot.h"

#include <state/base.h>

/*
 * STATE_ERR_LIMIT if the text of `root` cannot fit the limit. It looks at no more than `steps`
 * slots, and finds no fault with what lies beyond those.
 */
state_status json_check_size(slot root, uint64_t steps);

#endif
