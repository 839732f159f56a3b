/* Runs a test program with little memory and a small stack. */
#ifndef LIMITS_CONFINE_H
#define LIMITS_CONFINE_H

#include "support/support.h"

/*
 * Calls `run` on a thread with a 256 KiB stack, in a process capped at 1 GiB, and returns its
 * result. Sanitizers need far more of both, so under them there is no cap and the stack is large.
 */
int run_confined(int (*run)(void));

/* `head` and `tail`, each `count` times, around `middle`. The caller frees it. */
char *nested_text(const char *head, const char *middle, const char *tail, size_t count);

#endif
