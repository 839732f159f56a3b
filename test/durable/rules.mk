# The tests that each engine runs. See suite.h.
DURABLE_SUITE := $(call objects_of,$(filter-out %_test.c,$(wildcard test/durable/*.c test/model/*.c)))
