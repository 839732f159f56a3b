$(filter $(BUILD)/test/limits/%,$(TESTS)): $(BUILD)/test/limits/confine.o
