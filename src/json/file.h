/* Whole files: reading one, and replacing one atomically. */
#ifndef JSON_FILE_H
#define JSON_FILE_H

#include "base/compiler.h"

#include <state/value.h>

/* state_parse_file() that also gives the file's state_json_layout(), unless `layout` is NULL. */
state_status json_read_file(const char *file, unsigned flags, state_value *out, unsigned *layout);

/* Puts the file's name before the last error's message, and returns its status. */
COLD state_status blame_file(const char *file);

#endif
