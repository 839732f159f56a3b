SCHEMA_HELPERS := $(call objects_of,$(filter-out %_test.c,$(wildcard test/schema/*.c)))

$(filter $(BUILD)/test/schema/%,$(TESTS)): $(SCHEMA_HELPERS)

# cost_test counts the strings that are matched against a pattern.
$(BUILD)/test/schema/cost_test: TEST_LDFLAGS = -Wl,--wrap=regex_search
