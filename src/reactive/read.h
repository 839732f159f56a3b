/* Reading through a reader. */
#ifndef REACTIVE_READ_H
#define REACTIVE_READ_H

#include "reactive/reader.h"

/* state_read() of any address, in a run. */
state_value reader_read(state_reader *r, const address *a);

#endif
