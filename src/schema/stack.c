#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* for pthread_getattr_np() */
#endif

#include "schema/stack.h"

#include <pthread.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/syscall.h>
#endif

/* For messages and patterns, and for comparing or hashing what is below. */
enum { STACK_SPARE = 32 * 1024, STACK_PER_LEVEL = 128 };

/* The main thread's stack is large, and grows as it is used. */
static uintptr_t end_of_stack(void) {
    void *lowest = NULL;
#ifdef __linux__
    pthread_attr_t attributes;
    size_t size;
    if (syscall(SYS_gettid) != getpid() && pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &lowest, &size);
        pthread_attr_destroy(&attributes);
    }
#endif
    return (uintptr_t)lowest;
}

state_status require_stack(stack_bound *bound, unsigned nesting, const rule *r, const slot *v) {
    if (nesting > NESTING_MAX)
        return FAIL_AT(STATE_ERR_LIMIT, r->site, NULL,
                       "is reached through more than %d other subschemas", NESTING_MAX);
    if (!bound->asked)
        *bound = (stack_bound){end_of_stack(), true};

    /* On the stack of a coroutine, which lies elsewhere, this comes out as large. */
    const uintptr_t left = (uintptr_t)__builtin_frame_address(0) - bound->end;
    if (left >= STACK_SPARE + (uintptr_t)STACK_PER_LEVEL * slot_summary(*v).height)
        return STATE_OK;
    return FAIL_AT(STATE_ERR_LIMIT, r->site, NULL,
                   "is reached through %u other subschemas, too many for this thread's stack",
                   nesting);
}
