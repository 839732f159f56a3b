#include "base/checkers.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

/* The leak checker is part of ASan, and can also be linked alone. */
#ifdef __ELF__
void leak_sanitizer_entry(void) __asm__("__lsan_do_leak_check") __attribute__((weak));
void thread_sanitizer_entry(void) __asm__("__tsan_flush_memory") __attribute__((weak));
#define PROGRAM_HAS_SANITIZER (leak_sanitizer_entry != NULL || thread_sanitizer_entry != NULL)
#else
#define PROGRAM_HAS_SANITIZER false
#endif

/* Valgrind's other tools, such as callgrind, should measure the slabs that a real run has. */
static bool runs_under_memcheck(void) {
    const char *preloaded = getenv("LD_PRELOAD");
    return preloaded != NULL && strstr(preloaded, "vgpreload_memcheck") != NULL;
}

static bool look_for_checker(void) {
    if (BUILT_WITH_SANITIZER)
        return getenv("STATE_TEST_SLABS") == NULL;
    return PROGRAM_HAS_SANITIZER || runs_under_memcheck();
}

bool checker_needs_malloc(void) {
    enum { NOT_LOOKED, ABSENT, PRESENT };
    static atomic_int checker;
    int known = atomic_load_explicit(&checker, memory_order_relaxed);
    if (known == NOT_LOOKED) {
        known = look_for_checker() ? PRESENT : ABSENT;
        atomic_store_explicit(&checker, known, memory_order_relaxed);
    }
    return known == PRESENT;
}

/* Looks before the program has started a thread or cleared its environment. */
__attribute__((constructor)) static void look_for_checker_early(void) {
    (void)checker_needs_malloc();
}
