$(filter $(BUILD)/test/sqlite/%,$(TESTS)): $(DURABLE_SUITE) \
	$(call objects_of,$(filter-out %_test.c,$(wildcard test/sqlite/*.c)))
