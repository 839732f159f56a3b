/* For the other files of test/support. */
#ifndef SUPPORT_FIXTURE_H
#define SUPPORT_FIXTURE_H

#include "support/support.h"

/* Has a store freed at the end of the test. Tests of the lower layers link without the store. */
void keep_store(state_store *s, void (*free_store)(state_store *));

#endif
