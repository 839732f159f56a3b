/* JSON text exactly as it is spelled, where json() would change the quotes. */
#ifndef SUPPORT_TEXT_H
#define SUPPORT_TEXT_H

#include "support/support.h"

/* state_parse() of a copy with nothing after it, so that a sanitizer sees any read past the end. */
state_status parse_exactly(const char *text, size_t length, unsigned flags, state_value *out);

/* The value lasts until the end of the test. */
state_value parsed(const char *text, unsigned flags);

#define assert_prints(expected, value, flags) \
    check_prints(expected, value, flags, __FILE__, __LINE__)
void check_prints(const char *expected, state_value v, unsigned flags, const char *file, int line);

/* `middle` inside `depth` arrays, for free(). */
char *nested_text(size_t depth, const char *middle);

/* A function, and a host object that saves as *saved or, for NULL, has no hook. Both are kept. */
state_value some_function(void);
state_value some_host(state_value *saved);

#endif
