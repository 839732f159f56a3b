MODEL := $(call objects_of,$(filter-out %_test.c,$(wildcard test/model/*.c)))

$(filter $(BUILD)/test/model/%,$(TESTS)) $(FUZZERS): $(MODEL)
