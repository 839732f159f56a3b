/* The library's version, errors and memory. */
#ifndef STATE_BASE_H
#define STATE_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define STATE_VERSION_MAJOR 1
#define STATE_VERSION_MINOR 1
#define STATE_VERSION_PATCH 0
#define STATE_VERSION_STRING "1.1.0"

/* Containers nest at most this deep, in parsing and in edits alike. */
#define STATE_MAX_DEPTH 1024

/* clang-format off */
#ifdef __cplusplus
#define STATE_BEGIN_DECLS extern "C" {
#define STATE_END_DECLS }
#else
#define STATE_BEGIN_DECLS
#define STATE_END_DECLS
#endif
/* clang-format on */

#ifdef __GNUC__
#define STATE_API __attribute__((visibility("default")))
#define STATE_PRINTF(string, first) __attribute__((format(printf, string, first)))
#else
#define STATE_API
#define STATE_PRINTF(string, first)
#endif

/*
 * Marks the calls that commit, load or save. Define STATE_WARN_UNCHECKED before the first header,
 * and GCC and Clang warn where the status of such a call is ignored.
 */
#if defined(STATE_WARN_UNCHECKED) && defined(__GNUC__)
#define STATE_CHECKED __attribute__((warn_unused_result))
#else
#define STATE_CHECKED
#endif

STATE_BEGIN_DECLS

/* The STATE_VERSION_STRING of the library that is linked, which may be newer than the headers. */
STATE_API const char *state_library_version(void);

/* More may follow. */
typedef enum {
    STATE_OK = 0,
    STATE_ERR_NOMEM,     /* an allocation failed */
    STATE_ERR_ARGUMENT,  /* a NULL, a missing value, text that is not UTF-8, a call out of order */
    STATE_ERR_PATH,      /* a path or pattern is malformed, or a segment cannot index an array */
    STATE_ERR_NOT_FOUND, /* nothing is at that key or index */
    STATE_ERR_TYPE,      /* the value has another type, or does not convert without loss */
    STATE_ERR_SYNTAX,    /* malformed JSON, patch or time */
    STATE_ERR_LIMIT,     /* too deep or too large */
    STATE_ERR_IO,        /* the system refused; the message has its reason */
    STATE_ERR_STALE,     /* the draft's transaction has ended, or its value was removed */
    STATE_ERR_NESTED,    /* the store is in the middle of this thread's own transaction */
    STATE_ERR_CYCLE,     /* listeners, effects, computed values or links lead back to themselves */
    STATE_ERR_CONFLICT,  /* the state is not the one that was expected */
    STATE_ERR_READONLY,  /* the path is protected */
    STATE_ERR_ABORTED,   /* for callbacks to return: "I changed my mind" */
    STATE_ERR_CORRUPT,   /* stored data fails its check */
    STATE_ERR_UNKNOWN,   /* the commit may or may not have been stored */
    STATE_ERR_INVALID    /* a schema refuses the value */
} state_status;

/* The name of the constant, such as "STATE_ERR_TYPE", or "unknown" if there is none. */
STATE_API const char *state_status_name(state_status status);

/* Made by the library alone; more members may follow. */
typedef struct {
    state_status status;
    const char *message; /* names the place and the cause; UTF-8 without control characters */
    size_t line, column; /* counted from 1 for an error in JSON text, and 0 otherwise */
    int system_error;    /* the errno behind STATE_ERR_IO (ENOENT: no such file), or 0 */
} state_error;

/* This thread's latest failure. Never NULL; the next failure on this thread overwrites it. */
STATE_API const state_error *state_last_error(void);

/*
 * Makes a message this thread's last error and returns `status`, so that a callback can explain
 * itself: `return state_fail(STATE_ERR_ABORTED, "%s is taken", name);`. The arguments may point
 * into the present last error.
 */
STATE_API state_status state_fail(state_status status, const char *format, ...) STATE_PRINTF(2, 3);

/*
 * An allocator. With `block` NULL it allocates `new_size` bytes, aligned as malloc() does. With
 * `new_size` 0 it frees the block and returns NULL. Otherwise it resizes. `old_size` is the size
 * that the block was last given. It returns NULL when it cannot, and may be called on any thread.
 */
typedef void *(*state_alloc_fn)(void *block, size_t old_size, size_t new_size, void *ctx);

/*
 * Sends every allocation of the library through `fn`, or through malloc() again if it is NULL.
 * Call it while no store, value, path or text exists and no other thread uses the library.
 * STATE_ERR_ARGUMENT: one does, as far as the library can tell.
 */
STATE_API state_status state_use_allocator(state_alloc_fn fn, void *ctx);

/* Frees text that the library handed out. Harmless on NULL. */
STATE_API void state_free_text(char *text);

/* Lets go of whatever a context stands for. */
typedef void (*state_cleanup_fn)(void *ctx);

STATE_END_DECLS

#endif
