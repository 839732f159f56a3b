/* Where a thread's last error is kept. It is too large to be thread-local itself (compiler.h). */
#ifndef BASE_LAST_ERROR_H
#define BASE_LAST_ERROR_H

#include "base/error.h"

typedef struct error_record {
    state_error error; /* its message is the one below */
    char message[MESSAGE_SIZE];
    struct error_record *next_spare;
} error_record;

/* This thread's, which is the same for as long as it lives. It cannot fail. */
error_record *last_error_record(void);

#endif
