/* Making a new file as open to everybody as the one that it replaces, and no more. */
#ifndef FILE_ACCESS_H
#define FILE_ACCESS_H

#include <state/base.h>

#include <sys/stat.h>

/*
 * Gives the new file `fd`, which only its owner can open so far, the owner, the group, the mode,
 * the access control list and the extended attributes of the file at `path`, which `old` describes.
 */
state_status access_copy(const char *path, const struct stat *old, int fd);

#endif
