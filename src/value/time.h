/* Times as ISO 8601 text, in the proleptic Gregorian calendar. */
#ifndef VALUE_TIME_H
#define VALUE_TIME_H

#include "base/span.h"

#include <stdint.h>

enum { TIME_SIZE = 48 };

span time_format(int64_t unix_ms, char text[TIME_SIZE]);

#endif
