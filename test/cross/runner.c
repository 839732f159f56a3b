/*
 * The functions of cmocka that the tests call, for targets that Debian has no cmocka for. Each case
 * runs in a process of its own, and its exit status is the verdict. So a case can fail or skip on
 * any thread, and a crash costs only that case.
 */
#include "support/support.h"

#include <fnmatch.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { CASE_PASSED = 0, CASE_FAILED = 1, CASE_SKIPPED = 77 };

typedef LargestIntegralType integer;

static const char *filter = "*";

void cmocka_set_test_filter(const char *pattern) {
    filter = pattern;
}

void print_message(const char *const format, ...) {
    va_list args;
    va_start(args, format);
    vfprintf(stderr, format, args);
    va_end(args);
}

void print_error(const char *const format, ...) {
    va_list args;
    va_start(args, format);
    vfprintf(stderr, format, args);
    va_end(args);
}

void _fail(const char *const file, const int line) {
    print_error("%s:%d: failed\n", file, line);
    _exit(CASE_FAILED);
}

void _skip(const char *const file, const int line) {
    (void)file, (void)line;
    _exit(CASE_SKIPPED);
}

#define FAIL_UNLESS(holds, ...) ((holds) ? (void)0 : (print_error(__VA_ARGS__), _fail(file, line)))

void _assert_true(const integer result, const char *const expression, const char *const file,
                  const int line) {
    FAIL_UNLESS(result != 0, "%s\n", expression);
}

void _assert_int_equal(const integer a, const integer b, const char *const file, const int line) {
    FAIL_UNLESS(a == b, "%jd != %jd\n", (intmax_t)a, (intmax_t)b);
}

void _assert_int_not_equal(const integer a, const integer b, const char *const file,
                           const int line) {
    FAIL_UNLESS(a != b, "both are %jd\n", (intmax_t)a);
}

void _assert_in_range(const integer value, const integer minimum, const integer maximum,
                      const char *const file, const int line) {
    FAIL_UNLESS(value >= minimum && value <= maximum, "%ju is not within %ju and %ju\n",
                (uintmax_t)value, (uintmax_t)minimum, (uintmax_t)maximum);
}

void _assert_string_equal(const char *const a, const char *const b, const char *const file,
                          const int line) {
    FAIL_UNLESS(strcmp(a, b) == 0, "\"%s\" != \"%s\"\n", a, b);
}

void _assert_string_not_equal(const char *const a, const char *const b, const char *file,
                              const int line) {
    FAIL_UNLESS(strcmp(a, b) != 0, "both are \"%s\"\n", a);
}

void _assert_memory_equal(const void *const a, const void *const b, const size_t size,
                          const char *const file, const int line) {
    FAIL_UNLESS(memcmp(a, b, size) == 0, "%zu bytes are not the same\n", size);
}

static bool fixture_holds(CMFixtureFunction fixture, void **state) {
    return fixture == NULL || fixture(state) == 0;
}

/* Its exit status, or -1 if it was killed. */
static int run_case(const struct CMUnitTest *test, void *group_state) {
    const pid_t child = fork();
    if (child == 0) {
        void *state = group_state != NULL ? group_state : test->initial_state;
        if (!fixture_holds(test->setup_func, &state))
            _exit(CASE_FAILED);
        test->test_func(&state);
        _exit(fixture_holds(test->teardown_func, &state) ? CASE_PASSED : CASE_FAILED);
    }
    int status = 0;
    if (child < 0 || waitpid(child, &status, 0) != child)
        return -1;
    if (WIFSIGNALED(status))
        print_error("killed by signal %d\n", WTERMSIG(status));
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

int _cmocka_run_group_tests(const char *group_name, const struct CMUnitTest *const tests,
                            const size_t num_tests, CMFixtureFunction group_setup,
                            CMFixtureFunction group_teardown) {
    (void)group_name;
    void *state = NULL;
    if (!fixture_holds(group_setup, &state))
        return 1;
    bool failed = false;
    for (size_t i = 0; i < num_tests; i++) {
        if (fnmatch(filter, tests[i].name, 0) != 0)
            continue;
        const int verdict = run_case(&tests[i], state);
        failed |= verdict != CASE_PASSED && verdict != CASE_SKIPPED;
        print_message("[%s] %s\n",
                      verdict == CASE_PASSED    ? "       OK "
                      : verdict == CASE_SKIPPED ? "  SKIPPED "
                                                : "  FAILED  ",
                      tests[i].name);
    }
    return !fixture_holds(group_teardown, &state) || failed;
}
