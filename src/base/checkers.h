/*
 * Memory checkers: Valgrind's memcheck and the sanitizers. They track blocks from malloc(), so a
 * slab would hide both leaks and uses after free. The library therefore looks for a checker when it
 * starts, and cuts no slabs if it finds one. That needs no special build and none of their headers.
 */
#ifndef BASE_CHECKERS_H
#define BASE_CHECKERS_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __has_feature
#define COMPILED_WITH(sanitizer) __has_feature(sanitizer)
#else
#define COMPILED_WITH(sanitizer) 0
#endif

/* Whether the library itself is being compiled with ASan, and whether with ASan or TSan. */
#if defined(__SANITIZE_ADDRESS__) || COMPILED_WITH(address_sanitizer)
#define BUILT_WITH_ASAN 1
#else
#define BUILT_WITH_ASAN 0
#endif
#if BUILT_WITH_ASAN || defined(__SANITIZE_THREAD__) || COMPILED_WITH(thread_sanitizer)
#define BUILT_WITH_SANITIZER 1
#else
#define BUILT_WITH_SANITIZER 0
#endif

/*
 * Whether small blocks must come from malloc(). The answer never changes. A library that was built
 * with a sanitizer keeps its slabs if $STATE_TEST_SLABS is set, so that they are tested too.
 */
bool checker_needs_malloc(void);

/* Tell ASan which bytes of a slab are not in use. */
#if BUILT_WITH_ASAN
#include <sanitizer/asan_interface.h>
#define POISON(address, size) ASAN_POISON_MEMORY_REGION(address, size)
#define UNPOISON(address, size) ASAN_UNPOISON_MEMORY_REGION(address, size)
#else
#define POISON(address, size) ((void)(address), (void)(size))
#define UNPOISON(address, size) ((void)(address), (void)(size))
#endif

/*
 * ASan sees only the loads of code that was compiled with it, and an ordinary library was not. If
 * the program has ASan, this weak symbol is its check of one load. Otherwise it is NULL.
 */
#if defined(__ELF__) && !BUILT_WITH_ASAN
void asan_check_load(const void *address) __asm__("__asan_load1") __attribute__((weak));
#define PROGRAM_HAS_ASAN (asan_check_load != NULL)
#else
#define asan_check_load(address) ((void)(address))
#define PROGRAM_HAS_ASAN false
#endif

#endif
