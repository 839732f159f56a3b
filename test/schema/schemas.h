/* Schemas for tests. They are spelled as for json(), and last until the end of the test. */
#ifndef TEST_SCHEMAS_H
#define TEST_SCHEMAS_H

#include "support/documents.h"

#include <state/schema.h>

#define SCHEMA_TEST(function) cmocka_unit_test_setup_teardown(function, test_begin, schemas_end)
int schemas_end(void **state);

const state_schema *schema_using(state_value text, const state_schema_options *options);
const state_schema *schema_of(const char *text);

/* The message of each violation, with a line end. It lasts until the next call. */
const char *violations(const state_schema *schema, state_value v);

#endif
