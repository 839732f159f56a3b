/* The formats of strings that can be checked. */
#ifndef SCHEMA_FORMAT_H
#define SCHEMA_FORMAT_H

#include "base/span.h"

#include <state/base.h>

typedef struct text_format text_format;

/* NULL if it is not known. */
const text_format *text_format_named(span name);

/* It can fail only for want of memory. */
state_status text_format_check(const text_format *format, span text, bool *fits);

#endif
