/* Tests that work with files, each in an empty folder of its own. */
#ifndef SUPPORT_SCRATCH_H
#define SUPPORT_SCRATCH_H

#include "support/support.h"

/* A TEST whose working directory is a new folder, which is removed afterwards. */
#define SCRATCH_TEST(function) cmocka_unit_test_setup_teardown(function, scratch_begin, scratch_end)
int scratch_begin(void **state);
int scratch_end(void **state);

void put_file(const char *name, const char *text);

/* The whole file and a NUL, for free(). `length` may be NULL. */
char *file_text(const char *name, size_t *length);

#define assert_file(expected, name) check_file(expected, name, __FILE__, __LINE__)
void check_file(const char *expected, const char *name, const char *file, int line);

/* How many entries a folder has, hidden ones included. */
size_t count_files(const char *folder);

#endif
