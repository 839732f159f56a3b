/* What most tests need. It includes cmocka and the public API. */
#ifndef SUPPORT_SUPPORT_H
#define SUPPORT_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <state/state.h>

/* Fails with the last error's message. */
#define assert_ok(call) assert_status(STATE_OK, call)
#define assert_status(expected, call) check_status(expected, call, #call, __FILE__, __LINE__)
#define assert_message_has(part) check_message(part, __FILE__, __LINE__)

/* Compares the compact print of `value`, so key order counts. See json() for the spelling. */
#define assert_json(expected, value) check_json(expected, value, __FILE__, __LINE__)

/* Parses JSON in which ' stands for ". The value lasts until the end of the test. */
state_value json(const char *text);

/* Takes over a value that came through an out-parameter, until the end of the test. */
state_value keep(state_value v);

/* A store of json(text), and a snapshot. Both last until the end of the test. */
state_store *store_of(const char *text);
state_value snapshot_of(state_store *s);

/* A test that runs on a counting allocator, and fails if it leaks or frees with a wrong size. */
#define TEST(function) cmocka_unit_test_setup_teardown(function, test_begin, test_end)
int test_begin(void **state);
int test_end(void **state);

/* Within a TEST: what is allocated now, and how many allocations there have been. */
size_t live_bytes(void);
size_t allocation_count(void);

/*
 * Lets `successes` more allocations succeed and fails the next, or with `lasting` all from then on.
 * stop_failing() tells whether one did fail.
 */
void fail_allocation(size_t successes, bool lasting);
bool stop_failing(void);

/* Under `make slabs` a TEST runs on the library's own allocator: nothing is counted or fails. */
bool uses_slabs(void);

/* A seeded generator. `bound` is not 0. */
uint64_t random_next(uint64_t *seed);
size_t random_below(uint64_t *seed, size_t bound);

/*
 * The path of a public test file, such as "json-patch/tests.json", under $STATE_TEST_DATA or else
 * ../shared/data. It skips the test if that is absent, and lasts until the next call.
 */
const char *data_path(const char *name);

void check_status(state_status expected, state_status got, const char *call, const char *file,
                  int line);
void check_message(const char *part, const char *file, int line);
void check_json(const char *expected, state_value value, const char *file, int line);

#endif
