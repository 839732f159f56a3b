/* What the fuzz targets have in common. Each runs one trial of test/model for each input. */
#ifndef FUZZ_TARGET_H
#define FUZZ_TARGET_H

#include "model/trial.h"

/* libFuzzer's entry point. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Each target defines this. It runs inside a trial, on the allocator that finds leaks. */
void fuzz(const uint8_t *data, size_t size);

/* Expects the last error to have `status`, and a message of UTF-8 without control characters. */
void expect_explained(state_status status);

#endif
