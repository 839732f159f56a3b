/* ECMAScript patterns with the `u` flag, matched by PCRE2 within a limit. */
#ifndef SCHEMA_REGEX_H
#define SCHEMA_REGEX_H

#include "base/buffer.h"

/* Never changes, so threads may share it. */
typedef struct regex regex;

/* What one thread needs for matching. */
typedef struct regex_scratch regex_scratch;

/*
 * STATE_ERR_SYNTAX has only the cause as its message, such as "missing closing parenthesis".
 * Without `for_matching` it spares the work that makes matching fast.
 */
state_status regex_new(span pattern, bool for_matching, regex **out);
void regex_free(regex *r);

/*
 * Whether the pattern matches anywhere in well-formed UTF-8. *scratch starts as NULL. `limit` is in
 * steps, and grows with the text. STATE_ERR_LIMIT sets no message, as the caller knows the place.
 */
state_status regex_search(const regex *r, span text, uint32_t limit, regex_scratch **scratch,
                          bool *found);

/* Harmless on NULL. */
void regex_scratch_free(regex_scratch *scratch);

/* Appends the pattern in PCRE2's syntax. It fails as regex_new() does. (regex_syntax.c) */
state_status regex_translate(span pattern, buffer *out);

#endif
