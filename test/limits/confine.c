#include "limits/confine.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SANITIZED 1
#elif defined(__has_feature)
#define SANITIZED (__has_feature(address_sanitizer) || __has_feature(thread_sanitizer))
#else
#define SANITIZED 0
#endif

typedef struct {
    int (*run)(void);
    int result;
} task;

static void *start(void *ctx) {
    task *t = ctx;
    t->result = t->run();
    return NULL;
}

int run_confined(int (*run)(void)) {
    const struct rlimit cap = {1 << 30, 1 << 30};
    const size_t stack = SANITIZED ? 16 << 20 : 256 << 10;
    task t = {run, 1};
    pthread_attr_t attributes;
    pthread_t thread;
    if ((!SANITIZED && setrlimit(RLIMIT_AS, &cap) != 0) || pthread_attr_init(&attributes) != 0 ||
        pthread_attr_setstacksize(&attributes, stack) != 0 ||
        pthread_create(&thread, &attributes, start, &t) != 0 || pthread_join(thread, NULL) != 0)
        print_error("cannot confine the tests\n");
    pthread_attr_destroy(&attributes);
    return t.result;
}

char *nested_text(const char *head, const char *middle, const char *tail, size_t count) {
    char *text = malloc((strlen(head) + strlen(tail)) * count + strlen(middle) + 1);
    assert_non_null(text);
    char *end = text;
    for (size_t i = 0; i < count; i++)
        end = stpcpy(end, head);
    end = stpcpy(end, middle);
    for (size_t i = 0; i < count; i++)
        end = stpcpy(end, tail);
    return text;
}
