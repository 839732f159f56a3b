/* Saving a value to a file, in whichever way the flags ask for. */
#ifndef FILE_SAVE_H
#define FILE_SAVE_H

#include "file/disk.h"

/*
 * state_print_file(), but an error does not name the file yet. Unless `written` is NULL, it is an
 * empty buffer that gets the file's new text, and that the caller frees come what may.
 */
state_status file_save(const char *file, state_value v, unsigned flags, buffer *written);

#endif
