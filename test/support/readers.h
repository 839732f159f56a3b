/* Holds the JSON reader's fast ways against its plain code. */
#ifndef SUPPORT_READERS_H
#define SUPPORT_READERS_H

#include "base/span.h"

/*
 * Reads a copy of `text` with each width of vector that this machine has. Says how a value, or an
 * error with its message and place, differs from that of the plain code, or else gives NULL.
 */
const char *readers_differ(span text, unsigned flags);

#endif
