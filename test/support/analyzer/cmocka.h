/*
 * Stands in front of cmocka's header for clang-tidy alone. A failed assertion leaves the test by
 * longjmp(), which cmocka does not declare, so the analyzer would follow paths that cannot run.
 */
#ifndef ANALYZER_CMOCKA_H
#define ANALYZER_CMOCKA_H

#include_next <cmocka.h>

_Noreturn void leave_test(void);

#undef assert_true
#undef assert_false
#undef assert_null
#undef assert_non_null
#undef assert_int_equal
#undef assert_int_not_equal
#undef fail
#undef skip

#define assert_true(c) ((c) ? (void)0 : leave_test())
#define assert_false(c) assert_true(!(c))
#define assert_null(p) assert_true((p) == NULL)
#define assert_non_null(p) assert_true((p) != NULL)
#define assert_int_equal(a, b) assert_true((uintmax_t)(a) == (uintmax_t)(b))
#define assert_int_not_equal(a, b) assert_true((uintmax_t)(a) != (uintmax_t)(b))
#define fail() leave_test()
#define skip() leave_test()

#endif
