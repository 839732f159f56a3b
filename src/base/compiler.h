/* What the library asks of the compiler beyond C11. */
#ifndef BASE_COMPILER_H
#define BASE_COMPILER_H

#include <stddef.h>
#include <stdint.h>

#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

/* States an invariant that the analyser cannot see. UBSan checks it. */
#define ASSUME(condition) ((condition) ? (void)0 : __builtin_unreachable())

#define ALWAYS_INLINE inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))
#define COLD __attribute__((cold, noinline))

/*
 * After a declaration, lets the optional libraries ("parts") call an internal function. It is
 * exported under a private name, in a version node that ties them to this release of the core.
 */
#define FOR_PARTS(name)                                                   \
    __asm__(SPELLING_OF(__USER_LABEL_PREFIX__) "libstate_private_" #name) \
        __attribute__((visibility("default")))
#define SPELLING_OF(macro) SPELLING(macro)
#define SPELLING(text) #text

/*
 * With glibc, thread-local words are reached without a call, also from a shared library: the call
 * would add a quarter to a small commit. The price is that dlopen() must fit all of the library's
 * thread-local storage in a reserve of about 1,600 bytes, so keep it to a few words. Other C
 * libraries have no such reserve.
 */
#if defined(__GLIBC__) && !defined(STATE_DYNAMIC_TLS)
#define FAST_THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))
#else
#define FAST_THREAD_LOCAL _Thread_local
#endif

/*
 * Stores two words in one move. A load of both cannot be served from two separate stores, and so
 * would wait until they reach the cache.
 */
#define STORE_WORDS(to, first, second) \
    ((void)__builtin_memcpy(to, &(const word_pair){first, second}, sizeof(word_pair)))
typedef uint64_t word_pair __attribute__((vector_size(16)));

/* For a constant size of a few lines. GCC would clear them with `rep stos`, which starts slowly. */
static ALWAYS_INLINE void clear_bytes(char *start, size_t size) {
    enum { PIECE = 64 };
#pragma GCC unroll 4
    for (size_t at = 0; at < size; at += PIECE)
        __builtin_memset(start + at, 0, size - at < PIECE ? size - at : PIECE);
}

#define BIG_ENDIAN_HOST (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

#endif
