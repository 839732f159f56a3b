$(filter $(BUILD)/test/threads/%,$(TESTS)): $(BUILD)/test/threads/crew.o
